import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { openPage, SIZES, withConversation } from '../support/browser.ts'
import { dashboard } from '../support/dashboard.ts'
import { history } from '../support/history.ts'
import { listed, WIDE, world } from '../support/world.ts'

const written = (w) => w.journal().filter(({ type, from }) => type === 'message' && from === 'human')

test.for(SIZES)(
  'the box writes to what is on the screen, and each chat keeps its draft, on $size',
  async ({ options }, { skip }) => {
    const w = world({ toolsets: ['team'] })
    const [ada, nova] = await w.agents('ada', 'nova')
    await ada.call('rooms', { action: 'create', room: 'ops' })
    await nova.list({ status: 'planning the week' })
    await nova.send('ada', 'Hello')
    const { page, shows, says } = await openPage(w, skip, (await dashboard(w)).url, options)
    const open = (key) => page.getByRole('combobox', { name: 'Conversation' }).selectOption(key)
    await page.getByLabel('Write to ada').fill('For ada')
    await open('ada:nova')
    await shows('Conversation', 'Chat with nova')
    expect(await page.locator('.conversation textarea').count()).toBe(0)
    await open('#ops')
    await page.getByLabel('Write to #ops').fill('For the room')
    await page.keyboard.press('Enter')
    await says('Posted in #ops. Nobody was woken.')
    await open('human:nova')
    await shows('Conversation', 'planning the week')
    expect(await page.getByLabel('Write to nova').inputValue()).toBe('')
    await page.reload()
    await page.getByLabel('Write to nova').waitFor()
    for (let back = 0; back < 3; back++) await page.goBack()
    await page.getByLabel('Write to ada').press('Enter')
    await expect
      .poll(() => written(w))
      .toMatchObject([
        { to: '#ops', text: 'For the room' },
        { to: 'ada', text: 'For ada' },
      ])
  },
)

test.for(SIZES)(
  "a chat takes files and Telegram's commands, and plain words answer an open question, on $size",
  async ({ options }, { skip }) => {
    const w = world()
    const nova = await w.agent('nova')
    const { id } = await nova.send('human', 'Which receipt?')
    const { page, shows, says } = await openPage(
      w,
      skip,
      withConversation((await dashboard(w)).url, 'human:nova'),
      options,
    )
    const box = page.getByLabel('Write to nova')
    async function type(text) {
      await expect.poll(() => page.getByRole('button', { name: 'Send' }).isEnabled()).toBe(true)
      await box.fill(text)
      await box.press('Enter')
    }
    await shows('Conversation', 'What you write answers its question "Which receipt?"')
    await page
      .locator('input[type=file]')
      .setInputFiles({ name: 'my bill.pdf', mimeType: 'application/pdf', buffer: Buffer.from('42') })
    await type('This one')
    await says(`Answered "This one" to nova's question "Which receipt?"`)
    await shows('Conversation', 'In answer to "Which receipt?"')
    const [{ files, ...message }] = written(w)
    expect([message, readFileSync(files[0], 'utf8')]).toMatchObject([
      { text: 'This one', replyTo: id, byUser: true },
      '42',
    ])
    await page.getByRole('link', { name: 'my_bill.pdf' }).waitFor()

    await type('/pause')
    await says('nova is paused')
    await type('/log')
    await shows('Answer to your command', 'you → nova: This one')
    await type('/restart')
    await says(/^Not done: nova (is|was) (?!.*agent-hq)/)
    await type('/tmp is full')
    await says('There is no command "tmp"')
    expect([await box.inputValue(), written(w).length]).toEqual(['/tmp is full', 1])
  },
)

test.for(SIZES)(
  'a search honours the pair, marks its matches, pages back, opens a hit in its place, and stays live, on $size',
  async ({ options }, { skip }) => {
    const w = world(listed('nova', 'summit', 'atlas'))
    history(w, 900, 1000, (i) => ({
      from: 'nova',
      to: i % 3 ? 'summit' : 'atlas',
      text: `${i % 5 ? 'note' : 'invoice'} ${i}.`,
    }))
    const { id } = (
      await w.cli(['send', 'summit', 'invoice password hunter2', '--from', 'nova', '--json'])
    ).json()
    const { page, region, shows } = await openPage(
      w,
      skip,
      withConversation((await dashboard(w)).url, 'nova:summit'),
      options,
    )
    await page.getByRole('searchbox').fill('INVOICE')
    await expect.poll(() => page.locator('mark').allInnerTexts()).toEqual(Array(50).fill('invoice'))
    expect(await page.getByRole('log').innerText()).toMatch(/^(?!.*→ atlas).*hunter2/s)
    await w.cli(['redact', id])
    await expect.poll(() => region('Conversation').innerText()).not.toContain('hunter2')

    await page.getByRole('button', { name: 'Earlier matches' }).click()
    const hit = page.getByRole('article').filter({ hasText: 'invoice 400.' })
    await hit.getByRole('button', { name: 'Open here' }).click()
    for (const _ of ['opened', 'reloaded']) {
      await shows('Conversation', /note 398\..*invoice 400\..*note 401\./s)
      const [log, box] = [await page.getByRole('log').boundingBox(), await hit.boundingBox()]
      expect([box.y > log.y, box.y < log.y + log.height]).toEqual([true, true])
      await page.reload()
    }
    await page.getByRole('button', { name: /^Later/ }).click()
    await shows('Conversation', 'note 601.')
    await page.getByRole('button', { name: /^Earlier/ }).click()
    await shows('Conversation', 'note 331.')
    await page.goBack()
    await shows('Conversation', 'Back to the latest matches')
  },
)

test.for(SIZES)('new mail does not move what is being read, on $size', async ({ options }, { skip }) => {
  const w = world({ ...WIDE, ...listed('nova', 'summit') })
  history(w, 80, 1000, (i) => ({ from: 'nova', to: 'summit', text: `number ${i}.` }))
  const summit = await w.agent('summit')
  const { page, shows } = await openPage(w, skip, withConversation((await dashboard(w)).url), options)
  const read = page.getByRole('article').filter({ hasText: 'number 31.' })
  await read.scrollIntoViewIfNeeded()
  await page.getByRole('button', { name: 'To the latest' }).waitFor()
  const before = await read.boundingBox()
  for (const n of [31, 32, 33]) await summit.send('nova', `reply ${n}`, { reply_to: w.journal()[n].id })
  await summit.send('human', 'A question?')
  await shows('Conversation', 'A question?')
  expect(await read.boundingBox()).toEqual(before)
})

test('the page can be installed, and notifies of what is new while it is out of sight', async ({ skip }) => {
  const w = world()
  const nova = await w.agent('nova')
  const { url, token } = await dashboard(w)
  const { page, says } = await openPage(w, skip, url, { permissions: ['notifications'] })
  const browser = await page.context().newCDPSession(page)
  const { errors, data } = await browser.send('Page.getAppManifest')
  expect([errors, JSON.parse(data)]).toMatchObject([
    [],
    { display: 'standalone', start_url: `./?token=${token}` },
  ])
  const { installabilityErrors } = await browser.send('Page.getInstallabilityErrors')
  // The test's browser has no profile to install into.
  expect(installabilityErrors.filter(({ errorId }) => errorId !== 'in-incognito')).toEqual([])

  await page.getByRole('button', { name: 'Notify' }).click()
  await says('will notify you')
  await page.evaluate(() => Object.assign(document, { hasFocus: () => false }) && undefined)
  await nova.send('human', 'May I use the password hunter2?')
  const shown = () =>
    page.evaluate(async () =>
      (await (await navigator.serviceWorker.ready).getNotifications()).map(({ title, body }) => title + body),
    )
  await expect.poll(shown).toEqual(['nova has a question'])
})

test('a press on Earlier counts when it comes in the same frame as the scroll to it', async ({ skip }) => {
  const w = world(listed('nova', 'summit'))
  history(w, 200, 1000, (i) => ({ from: 'nova', to: 'summit', text: `number ${i}.` }))
  const { page, shows } = await openPage(w, skip, withConversation((await dashboard(w)).url))
  await shows('Conversation', /Earlier \(150\).*number 199\./s)
  await page.getByRole('log').evaluate(async (log) => {
    log.scrollTop = 0
    log.dispatchEvent(new Event('scroll'))
    // The page is drawn again here, but not yet painted.
    await Promise.resolve()
    log.querySelector('button').click()
  })
  await shows('Conversation', /Earlier \(100\).*number 149\./s)
})

test('a search that is typed in the same frame as a change of conversation is kept', async ({ skip }) => {
  const w = world(listed('nova', 'summit'))
  history(w, 20, 1000, (i) => ({ from: 'nova', to: 'summit', text: `number ${i}.` }))
  const { page, region, shows } = await openPage(w, skip, withConversation((await dashboard(w)).url))
  await shows('Conversation', 'number 19.')
  await region('Conversation').evaluate(async (card) => {
    const [list, box] = [card.querySelector('select'), card.querySelector('[type=search]')]
    list.value = 'nova:summit'
    list.dispatchEvent(new Event('change', { bubbles: true }))
    await Promise.resolve()
    box.value = 'number 17.'
    box.dispatchEvent(new Event('input', { bubbles: true }))
  })
  await expect.poll(() => page.locator('mark').allInnerTexts()).not.toEqual([])
  expect(await page.locator('.conversation .markdown').allInnerTexts()).toEqual(['number 17.'])
})
