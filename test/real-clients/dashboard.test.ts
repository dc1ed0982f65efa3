import { join } from 'node:path'
import { expect, test } from 'vitest'
import { nextId } from '#core/messages/message.ts'
import { dashboard } from '../support/dashboard.ts'
import { listed, world } from '../support/world.ts'
import { openPage } from './browser.ts'

const PHONE = { viewport: { width: 375, height: 740 }, isMobile: true }

/** Writes a history that ends an hour ago. */
function history(w, count, stepMs, describe) {
  const days = new Map()
  for (let i = 0; i < count; i++) {
    const at = Date.now() - 3_600_000 - (count - i) * stepMs
    const [id, ts] = [nextId(at, 0, []), new Date(at).toISOString()]
    const message = describe(i)
    const lines = days.get(ts.slice(0, 10)) ?? []
    if (message) lines.push({ type: 'message', id, ts, ...message }, { type: 'state', id, ts, state: 'read' })
    days.set(ts.slice(0, 10), lines)
  }
  for (const [day, lines] of days)
    w.write(
      `journal/${day}.jsonl`,
      lines.map((line) => `${JSON.stringify({ version: 1, ...line })}\n`).join(''),
    )
}

test('the page follows the agents live, and the human can write, answer, unlock and pause', async ({
  skip,
}) => {
  const w = world()
  const [nova, summit] = await w.agents('nova', 'summit')
  const { page, region, shows } = await openPage(w, skip, (await dashboard(w)).url)
  await nova.list({ status: 'planning the week' })
  await shows('Agents', /nova\s+up.*planning the week/s)

  const { id } = await nova.send('summit', 'Is **Thursday** free?')
  await shows('Conversation', /pushed\s+Is Thursday free\?/)
  expect(await page.locator('.markdown strong').innerText()).toBe('Thursday')
  await summit.send('nova', 'Yes', { reply_to: id })
  await shows('Conversation', /answered\s+Is Thursday free\?/)
  expect(await region('Who talks to whom').getByRole('img').getAttribute('aria-label')).toBe(
    'nova and summit: 2',
  )
  expect(await region('Traffic').getByRole('img').getAttribute('aria-label')).toMatch(
    /^2 messages in the last 24 hours/,
  )

  await shows('Guardrails', /Cooldown ends in 5\d:\d\d/)
  const shown = await page.getByRole('timer').innerText()
  await expect.poll(async () => (await page.getByRole('timer').innerText()) < shown).toBe(true)
  await page.getByRole('button', { name: 'Unlock nova and summit' }).click()
  await page.getByRole('button', { name: 'Pause nova' }).click()
  await shows('Agents', /nova\s+up\s+paused/)
  expect((await nova.send('summit', 'hi')).text).toMatch(/^paused/)
  expect((await summit.send('nova', 'hi')).isError).toBe(false)

  await nova.read()
  const asking = nova.send('human', 'Which day?', { options: ['Mon', 'Tue'], wait_seconds: 50 })
  await page.getByRole('button', { name: 'Tue' }).click()
  expect((await asking).texts).toEqual(['Tue'])
  await expect.poll(() => region('Open questions').count()).toBe(0)

  await page.getByLabel('Recipient').selectOption('summit')
  await page.getByLabel('Write to summit').fill('from the page')
  await page.getByRole('button', { name: 'Send' }).click()
  expect((await summit.pushed(2))[1]).toBe('from the page')
  await summit.send('human', 'Done.', { reply_to: summit.pushes[1].meta.id })
  await page.getByRole('button', { name: 'Mark 1 message to you read' }).click()
  await shows('Conversation', /read\s+Done\./)
  await summit.kill()
  await shows('Agents', /summit\s+down/)
})

test('it works by keyboard alone, and a text that is refused stays in its box', async ({ skip }) => {
  const w = world()
  const nova = await w.agent('nova')
  await nova.send('human', 'Which day?')
  const { page, shows } = await openPage(w, skip, (await dashboard(w)).url)
  await shows('Open questions', /Which day/)
  async function tabTo(label) {
    const focused = () =>
      page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent)
    for (let i = 0; i < 40 && (await focused()) !== label; i++) await page.keyboard.press('Tab')
    expect(await focused()).toBe(label)
  }
  await tabTo('Answer nova')
  await page.keyboard.type('Friday')
  await page.keyboard.press('Shift+Enter')
  await page.keyboard.type('early\n')
  expect(await nova.pushed(1)).toEqual(['Friday\nearly'])
  await expect.poll(() => page.getByLabel('Answer nova').count()).toBe(0)

  await tabTo('Write to nova')
  await page.keyboard.insertText('x'.repeat(300_000))
  await page.keyboard.press('Enter')
  await expect.poll(() => page.getByRole('status').innerText()).toMatch(/^too_large/)
  expect(await page.getByLabel('Write to nova').inputValue()).toHaveLength(300_000)
  await tabTo('Pause nova')
  await page.keyboard.press('Space')
  await shows('Agents', /paused/)
})

test('message text stays text, also at phone width', async ({ skip }) => {
  const w = world()
  const nova = await w.agent('nova')
  const markup = '<img src=x onerror="document.title=1"><script>document.title=1</script>'
  await nova.list({ status: markup })
  const text = `${markup} [a](javascript:alert(1)) ![b](http://127.0.0.1:1/b.png) ${'w'.repeat(300)}\n\n| a |\n|--:|\n| ${'c'.repeat(200)} |`
  await nova.send('human', text, { options: [markup] })
  const { page, shows } = await openPage(w, skip, (await dashboard(w)).url, PHONE)
  for (const name of ['Conversation', 'Open questions', 'Agents']) await shows(name, markup)
  expect(await page.locator('main img, main script').count()).toBe(0)
  expect(
    await page.locator('.conversation a').evaluateAll((links) => links.map(({ href, rel }) => [href, rel])),
  ).toEqual([['http://127.0.0.1:1/b.png', 'noopener noreferrer']])
  expect(await page.title()).toBe('(1) Agent HQ')
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(PHONE.viewport.width)
})

test('a read-only page offers no controls, follows the theme, and says when its server has gone', async ({
  skip,
}) => {
  const w = world(listed('nova'))
  await w.cli(['send', 'human', 'Well?', '--from', 'nova'])
  const d = await dashboard(w, '--read-only')
  const { page, shows } = await openPage(w, skip, d.url, { colorScheme: 'dark' })
  await shows('Open questions', /Well\?/)
  expect(await page.locator('button, textarea').allInnerTexts()).toEqual(['Light', '24 hours', '30 days'])
  const isDark = () =>
    page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)) < 128)
  expect(await isDark()).toBe(true)
  await page.getByRole('button', { name: 'Use the light theme' }).click()
  await expect.poll(isDark).toBe(false)
  await page.reload()
  await expect.poll(isDark).toBe(false)
  d.started.child.kill()
  expect(await page.getByRole('alert').innerText()).toContain('connection is lost')
})

test('with 100,000 messages the page holds one page of them, and can turn, filter and search', async ({
  skip,
}) => {
  const w = world(listed('nova', 'summit', 'atlas'))
  history(w, 100_000, 20_000, (i) => ({
    from: 'nova',
    to: i % 1000 ? 'summit' : 'atlas',
    text: `number ${i}.`,
  }))
  const { page, shows } = await openPage(w, skip, (await dashboard(w)).url)
  await shows('Conversation', /Earlier \(99,950\).*number 99999\./s)
  await page.getByRole('button', { name: /^Earlier/ }).click()
  await shows('Conversation', /Earlier \(99,900\).*number 99949\./s)
  expect(await page.locator('article').count()).toBe(50)
  await page.getByRole('combobox', { name: 'Conversation' }).selectOption('atlas:nova')
  await shows('Conversation', /Earlier \(50\).*number 99000\./s)
  await page.getByRole('searchbox').fill('NUMBER 12345.')
  await expect.poll(() => page.locator('.conversation .markdown').allInnerTexts()).toEqual(['number 12345.'])
})

// With SCREENSHOTS set to a folder, this also takes the pictures there. The README's is dashboard.png.
test('a working day fits the window at desktop and phone width', async ({ skip }) => {
  const agents = {
    nova: { description: 'Calendar and mail' },
    summit: { description: 'Training plans' },
    atlas: { description: 'Routes and maps' },
    scribe: { description: 'Keeps the notes' },
  }
  const w = world({ agents })
  const routes = [
    'nova summit',
    'summit nova',
    'atlas summit',
    'nova summit',
    'scribe nova',
    'summit atlas',
    'nova human',
    'atlas scribe',
  ]
  history(w, 700, 120_000, (i) => {
    const [from, to] = routes[i % routes.length].split(' ')
    return (
      (i * 7919) % 100 < 14 + 12 * Math.sin(i / 55) && {
        from,
        to,
        text: 'The notes for this week are up to date.',
      }
    )
  })
  const [nova, summit, atlas] = await Promise.all(
    ['nova', 'summit', 'atlas'].map((name) =>
      w.agent(name, { cwd: w.folder(name === 'atlas' ? 'maps' : 'planner') }),
    ),
  )
  await summit.list({ status: 'Reworking week 12' })
  const { id } = await nova.send('summit', 'Thursday now has a meeting at 8. Can the **long run** move?')
  const plan = 'Yes. New plan:\n\n| Day | Session |\n|---|---|\n| Thursday | Rest |\n| Friday | 18 km, easy |'
  await summit.send('nova', plan, { reply_to: id })
  await nova.read()
  await summit.send('atlas', 'Find a flat 18 km loop for Friday, and save it as `friday.gpx`.')
  await atlas.read()
  await atlas.send('human', 'The river path is closed on Friday. Which loop should I use?', {
    options: ['Canal, 17.6 km', 'Park, 18.4 km'],
  })
  const { url } = await dashboard(w)
  for (const [name, options] of [
    ['dashboard', {}],
    ['dark', { colorScheme: 'dark' }],
    ['phone', PHONE],
  ]) {
    const { page, shows } = await openPage(w, skip, url, options)
    await shows('Conversation', /river path/)
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(page.viewportSize().width)
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true })
  }
})

test("the page shows the team's tasks, claims, rooms, documents and message details", async ({ skip }) => {
  const w = world({ toolsets: ['team'] })
  const [lead, ada] = await w.agents('lead', 'ada')
  const { page, shows } = await openPage(w, skip, (await dashboard(w)).url)
  await lead.call('tasks', { action: 'assign', to: 'ada', title: 'Add a health route', priority: 'urgent' })
  await ada.call('claims', { action: 'stake', resource: 'port://8080', reason: 'dev server' })
  await ada.call('rooms', { action: 'create', room: 'ops', topic: 'Releases' })
  const [id] = /m\w{14}/.exec((await ada.send('#ops', 'Starting now', { labels: ['api'] })).text)
  await lead.call('react', { id, reaction: 'ok' })
  await shows('Claims', /ada port:\/\/8080\s+dev server/)
  await ada.call('handoff', { to: 'lead', summary: 'Half **done**' })
  await shows('Tasks', /lead → ada\s+urgent\s+open\s+Add a health route/)
  await page
    .getByRole('region', { name: 'Documents' })
    .getByText(/^handoffs\/ada/)
    .click()
  await shows('Documents', /Summary\s+Half done/)
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, 'team.png') })
  await page.getByRole('button', { name: '#ops' }).click()
  await expect
    .poll(() => page.locator('.conversation article').allInnerTexts())
    .toEqual([expect.stringMatching(/posted\s+Starting now\s+labels: api · lead ok/)])
})

test('held mail can be delivered and discarded, and an unlock tells the agent that was refused', async ({
  skip,
}) => {
  const w = world()
  const [nova, summit] = await w.agents('nova', 'summit')
  const { page, region, shows } = await openPage(w, skip, (await dashboard(w)).url)
  await nova.send('summit', 'first')
  for (const [text, button] of [
    ['unwanted', 'Discard'],
    ['Fixed in 1.2.1', 'Deliver'],
  ]) {
    await nova.send('summit', text)
    await shows('Held messages', new RegExp(`nova.*summit.*${text}`, 's'))
    await page.getByRole('button', { name: button }).click()
    await expect.poll(() => region('Held messages').count()).toBe(0)
  }
  expect(await summit.pushed(2)).toEqual(['first', 'Fixed in 1.2.1'])
  await nova.send('summit', 'refused')
  await page.getByRole('button', { name: 'Unlock nova and summit' }).click()
  expect((await nova.pushed(1))[0]).toMatch(/^You may write to summit again/)
})
