import { expect, test } from 'vitest'
import { gateway, tokenFor } from '../support/gateway.ts'
import { listed, world } from '../support/world.ts'

test('the REST API has later, fyi and replaces', async () => {
  const w = world(listed('ci', 'nova'))
  const token = await tokenFor(w, 'ci')
  const ci = (await gateway(w)).as(token)
  const unread = async () => (await w.cli(['inbox', 'nova', '--json'])).json().map(({ text }) => text)
  await ci.send('nova', 'news', { fyi: true })
  const first = await ci.send('nova', 'one', { fyi: null, later: null, replaces: null })
  const second = await ci.send('nova', 'two', { replaces: first.body.id })
  expect((await ci.get(`/v1/messages/${first.body.id}`)).body.state).toBe('replaced')
  const later = () => ci.send('nova', 'three', { later: true }, { 'idempotency-key': 'k' })
  const { body } = await later()
  expect([body.state, (await later()).body]).toEqual(['held', { ...body, repeated: true }])
  expect(await unread()).toEqual(['news', 'two'])
  await w.cli(['withdraw', second.body.id])
  expect(await unread()).toEqual(['news', 'three'])
})

test('an fyi ends no wait for the inbox', async () => {
  const w = world(listed('ci', 'nova'))
  const token = await tokenFor(w, 'ci')
  const waiting = (await gateway(w)).as(token).get('/v1/inbox?wait_seconds=40')
  for (const args of [['news', '--fyi'], ['job']]) await w.cli(['send', 'ci', '--from', 'nova', ...args])
  expect((await waiting).body.messages).toMatchObject([{ text: 'news', fyi: true }, { text: 'job' }])
})
