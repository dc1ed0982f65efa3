import { expect, test } from 'vitest'
import { viewHeld } from '#services/human/held.ts'
import { withdrawMail } from '#services/mail/take-back.ts'
import { clocked, HOUR } from '../support/clocked.ts'
import { listed, world } from '../support/world.ts'

test('mail for a stopped agent can be replaced three times, using budget and no turn', async () => {
  const w = world(listed('a', 'b'))
  const a = await w.agent('a')
  const first = await a.send('b', 'Deploy to production')
  let { id } = first
  for (const text of ['one', 'two', 'Deploy to staging']) ({ id } = await a.send('b', text, { replaces: id }))
  expect((await a.send('b', 'again', { replaces: id })).text).toMatch(/^not_allowed: .*3 times/)
  expect((await a.send('b', 'again', { replaces: first.id })).text).toMatch(/^conflict: .*has been replaced/)
  expect((await a.send('b', 'again')).text).toContain(`${id} is still unread`)
  expect((await w.cli(['status', '--json'])).json()).toMatchObject({
    ceiling: { used: { a: 4 } },
    exchanges: [{ messages: 1 }],
  })
  const b = await w.agent('b')
  expect((await b.read()).texts).toEqual(['Deploy to staging'])
  expect((await b.send('a', 'Done', { reply_to: id })).isError).toBe(false)
})

test('a replacement of pushed mail says that it is a correction, and read mail cannot be replaced', async () => {
  const w = world()
  const [a, b, c] = await w.agents('a', 'b', 'c')
  const old = await a.send('b', 'Monday')
  expect((await c.send('b', 'mine', { replaces: old.id })).text).toMatch(/^unknown_message/)
  expect((await a.send('c', 'wrong', { replaces: old.id })).text).toMatch(/^invalid_argument: .*went to b/)
  const { id } = await a.send('b', 'Tuesday', { replaces: old.id })
  const correction = expect.stringMatching(new RegExp(`correction.*${old.id}.*Tuesday$`, 's'))
  expect(await b.pushed(2)).toEqual(['Monday', correction])
  expect((await b.read()).texts).toEqual([correction])
  expect((await a.send('b', 'Friday', { replaces: id })).text).toMatch(/^conflict: b has already read/)
})

test('the recipient finishes a replacement whose sender died part-way', async () => {
  const w = world(listed('a', 'b'))
  const a = await w.agent('a')
  const { id } = await a.send('b', 'old')
  const file = w.read(`mail/b/${id}.queued.json`)
  await a.send('b', 'new', { replaces: id })
  w.write(`mail/b/${id}.queued.json`, file)
  const b = await w.agent('b')
  expect([(await b.read()).texts, await b.pushed(1)]).toEqual([['new'], ['new']])
})

test('a replaced fyi stays one, and a replaced question stays a question', async () => {
  const { w, say } = clocked()
  const news = await say('a>b', 'news', { fyi: true })
  expect((await say('a>b', 'wake up', { replaces: news.message.id })).message.fyi).toBe(true)
  const { message } = await say('a>human', 'Monday?')
  await say('a>human', 'Tuesday?', { replaces: message.id })
  expect((await w.cli(['answer', '--json'])).json()).toMatchObject([{ text: 'Tuesday?' }])
  expect((await w.cli(['answer', message.id, 'yes'])).stderr).toMatch(/stopped waiting/)
})

test('withdraw takes unread mail back, and an agent gets its turn back only if nobody was woken', async () => {
  const w = world(listed('a', 'b', 'c'))
  const [a, b] = await w.agents('a', 'b')
  const withdraw = (id, name?) => w.cli(['withdraw', id], { env: name ? { AGENT_HQ_NAME: name } : {} })
  const waiting = await a.send('c', 'oops')
  expect((await withdraw(waiting.id, 'b')).stderr).toMatch(/unknown_message/)
  expect((await withdraw(waiting.id, 'a')).stdout).toMatch(/c will not get it/)
  expect([w.list('mail/c'), (await a.send('c', 'right')).isError]).toEqual([[], false])

  const pushed = await a.send('b', 'oops')
  expect((await withdraw(pushed.id, 'a')).stdout).toMatch(/may have been seen/)
  expect((await b.read()).text).toBe('No unread messages.')
  expect((await a.send('b', 'again')).text).toMatch(/^awaiting_reply: .*has been withdrawn/)

  const read = await b.send('a', 'seen')
  await a.read()
  expect((await withdraw(read.id)).stderr).toMatch(/a has already read/)
})

test('held mail can be replaced and withdrawn too', async () => {
  const { context, say } = clocked()
  await say('a>b')
  const { message } = await say('a>b', 'one', { later: true })
  const next = await say('a>b', 'two', { replaces: message.id })
  expect(next.state).toBe('held')
  expect(await withdrawMail(context, 'a', next.message.id)).toMatchObject({ state: 'withdrawn' })
  expect(viewHeld(context)).toEqual([])
})

test('mail that waited long shows its age', async () => {
  const { w, time, say } = clocked()
  time.now = Date.now() - 3.5 * HOUR
  await say('a>b', 'old')
  await w.cli(['send', 'b', 'fresh'])
  expect((await w.cli(['inbox', 'b'])).stdout.match(/written .*/g)).toEqual(['written 3 hours ago'])
  const b = await w.agent('b')
  await b.pushed(2)
  const ages = ['written 3 hours ago', undefined]
  expect(b.pushes.map(({ meta }) => meta.age)).toEqual(ages)
  expect((await b.read()).messages.map(({ age }) => age)).toEqual(ages)
})
