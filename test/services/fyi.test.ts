import { expect, test } from 'vitest'
import { viewHeld } from '#services/human/held.ts'
import { clocked, HOUR } from '../support/clocked.ts'
import { CLI, world } from '../support/world.ts'

test('an fyi is not pushed, ends no wait, never gets stuck, and is found at the next call', async () => {
  const w = world({ doorbell: { afterSeconds: 0.01 } })
  const [a, b, c] = await w.agents('a', 'b', 'c')
  const waiting = b.read({ wait_seconds: 40 })
  await b.settled()
  expect((await a.send('b', 'news', { fyi: true })).text).toMatch(/^queued .* not woken/)
  await b.settled()
  await c.send('b', 'request')
  expect((await waiting).messages).toMatchObject([{ text: 'news', fyi: 'true' }, { text: 'request' }])

  await a.send('b', 'more news', { fyi: true })
  await b.stop()
  const again = await w.agent('b')
  const { id } = await a.send('b', 'left unread')
  await expect.poll(() => w.journal().filter(({ type }) => type === 'stuck')).toMatchObject([{ ids: [id] }])
  expect((await w.cli(['status', '--json'])).json().stuck).toEqual({ b: [id] })
  expect([...b.pushes, ...again.pushes].map(({ content }) => content)).toEqual(['left unread'])
  expect(await again.list()).toContain('You have 2 unread messages')
})

test('"On it" is not the reply, and the request is still owed', async () => {
  const w = world()
  const [a, b] = await w.agents('a', 'b')
  const asking = w.spawn(process.execPath, [CLI, 'send', 'b', 'Do it', '--from', 'a', '--wait', '--json'])
  await b.pushed(1)
  const { id } = b.pushes[0].meta
  await b.send('a', 'On it', { fyi: true, reply_to: id })
  expect((await a.read({ id })).messages[0].state).toBe('read')
  expect((await b.read()).text).toContain(`owe an answer to: ${id}`)
  expect((await b.send('a', 'Done', { reply_to: id })).isError).toBe(false)
  await asking.exited
  expect(JSON.parse(asking.stdout).reply.text).toBe('Done')
})

test('it uses the budget and no turn, three to a direction, and is held during a cooldown', async () => {
  const { time, context, say, tries } = clocked({ sendsPerHour: 5 })
  const fyi = async (route) => (await say(route, 'news', { fyi: true })).refused ?? 'ok'
  expect([await fyi('a>b'), await tries('a>b'), await fyi('a>b'), await fyi('a>b')]).toEqual(
    Array(4).fill('ok'),
  )
  expect([await fyi('a>b'), await fyi('a>c'), await fyi('a>c')]).toEqual(['cooldown', 'ok', 'budget'])
  expect([await fyi('b>a'), await tries('b>a'), await fyi('b>a')]).toEqual(['ok', 'ok', 'cooldown'])
  expect(viewHeld(context).map(({ from, fyi }) => [from, fyi])).toEqual([
    ['a', true],
    ['b', true],
  ])
  time.now += HOUR
  expect(await fyi('a>b')).toBe('ok')
})

test('to the human it is no question, and does not go to the agent that its sender reports to', async () => {
  const w = world({ agents: { a: { reportsTo: 'b' }, b: {} } })
  const [a] = await w.agents('a', 'b')
  await a.send('human', 'FYI, no reply needed', { fyi: true })
  expect((await w.cli(['answer', '--json'])).json()).toEqual([])
  expect((await w.cli(['inbox'])).stdout).toMatch(/fyi\n +FYI, no reply needed/)
  expect((await a.send('human', 'Pick', { fyi: true, options: ['x'] })).text).toMatch(/^invalid_argument/)
})
