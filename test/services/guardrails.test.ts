import { expect, test } from 'vitest'
import { unlock } from '#services/human/unlock.ts'
import { clocked, HOUR } from '../support/clocked.ts'
import { listed, world } from '../support/world.ts'

test('a pair is locked for exactly the cooldown, counted from the reply', async () => {
  const { time, tries } = clocked()
  expect(await tries('a>b', 'a>b', 'a>c')).toBe('ok awaiting_reply ok')
  time.now += 600_000
  expect(await tries('b>a', 'a>b', 'b>a')).toBe('ok cooldown cooldown')
  time.now += HOUR - 1
  expect(await tries('a>b')).toBe('cooldown')
  time.now += 1
  expect(await tries('b>a', 'a>b', 'b>a')).toBe('ok ok cooldown')
})

test('an unanswered exchange lapses, and lapsed entries leave the file', async () => {
  const { w, time, tries } = clocked()
  await tries('a>b', 'c>b')
  time.now += HOUR - 1
  expect(await tries('a>b')).toBe('awaiting_reply')
  time.now += 1
  expect(await tries('a>b')).toBe('ok')
  const { exchanges, budgets } = w.json('exchanges.json')
  expect([Object.keys(exchanges), Object.keys(budgets)]).toEqual([['a:b'], ['a:agents']])
})

test('a pair can have its own rounds, in which the two take turns', async () => {
  const { tries } = clocked({ pairs: { 'B:a': { rounds: 2 }, 'a:c': { cooldownSeconds: 0 } } })
  expect(await tries('a>b', 'b>a', 'b>a', 'a>b', 'b>a', 'a>b')).toBe('ok ok awaiting_reply ok ok cooldown')
  expect(await tries('a>c', 'a>c', 'a>c')).toBe('ok ok ok')
})

test('the budget ends a loop through three agents, and leaves the way to the human open', async () => {
  const { time, tries } = clocked({ cooldownSeconds: 0, sendsPerHour: 2 })
  expect(await tries('a>b', 'b>c', 'c>a', 'a>b', 'b>c', 'c>a', 'a>b', 'a>c')).toBe(
    'ok ok ok ok ok ok budget budget',
  )
  expect(await tries('a>human', 'a>human', 'a>human')).toBe('ok ok budget')
  expect(await tries('human>a', 'human>a', 'human>a')).toBe('ok ok ok')
  time.now += HOUR - 1
  expect(await tries('a>b')).toBe('budget')
  time.now += 1
  expect(await tries('a>b', 'a>b', 'a>b')).toBe('ok ok budget')
})

test('a refused send uses nothing up', async () => {
  const { tries } = clocked({ sendsPerHour: 2 })
  expect(await tries('a>b', 'a>b', 'a>a', 'a>nobody', 'a>c')).toBe(
    'ok awaiting_reply self_message unknown_recipient ok',
  )
})

test('a send that fails after it was admitted is refunded, and never arrives', async () => {
  const { w, tries } = clocked({ sendsPerHour: 1 })
  await tries('a>b')
  const before = w.json('exchanges.json').exchanges
  w.write('run/a.json', { version: 99 })
  await expect(tries('b>a')).rejects.toThrow(/newer Agent HQ/)
  expect(w.json('exchanges.json').exchanges).toEqual(before)
  expect([w.list('mail/a'), w.list('outbox')]).toEqual([[], []])
  w.write('run/a.json', { version: 1 })
  expect(await tries('b>a')).toBe('ok')
})

test('a clock that is set back locks a pair for one cooldown at most', async () => {
  const { time, tries } = clocked()
  await tries('a>b', 'b>a')
  time.now -= 1000 * HOUR
  expect(await tries('a>b')).toBe('cooldown')
  time.now += HOUR
  expect(await tries('a>b')).toBe('ok')
})

test('a damaged exchanges.json is set aside and rebuilt from the journal', async () => {
  const { w, context, tries } = clocked()
  await tries('a>b', 'b>a', 'a>c', 'b>c')
  await unlock(context, 'b', 'c')
  w.write('exchanges.json', '{"version":1,"exch')
  expect(await tries('a>b', 'a>c', 'b>c')).toBe('cooldown awaiting_reply ok')
  expect(w.list('damaged').map((file) => w.read(`damaged/${file}`))).toEqual(['{"version":1,"exch'])
})

test('when eight processes race for one slot, exactly one wins', async () => {
  const w = world(listed('nova', 'a', 'b', 'c', 'd', 'e'))
  const racers = await w.agents(...Array(8).fill('nova'))
  for (const to of 'abcde') {
    const results = await Promise.all(racers.map((racer) => racer.send(to, 'me first')))
    expect(results.map(({ text }) => text.split(/[ :]/)[0]).sort()).toEqual([
      ...Array(7).fill('awaiting_reply'),
      'queued',
    ])
    expect(w.list(`mail/${to}`)).toHaveLength(1)
  }
})

test('eight processes that spend one budget at once spend exactly that budget', async () => {
  const w = world({ ...listed('nova', 'a'), guardrails: { cooldownSeconds: 0, sendsPerHour: 150 } })
  const racers = await w.agents(...Array(8).fill('nova'))
  await Promise.all(
    racers.map(async (racer) => {
      for (let i = 0; i < 25; i++) expect((await racer.send('a', 'hi')).text).toMatch(/^(queued|budget)/)
    }),
  )
  expect(w.list('mail/a')).toHaveLength(150)
})

test('a cooldown survives restarts, also under NODE_ENV=test', async () => {
  const w = world(listed('nova', 'summit'))
  const options = { env: { NODE_ENV: 'test' } }
  for (const [from, to, result] of [
    ['nova', 'summit', /^queued/],
    ['summit', 'nova', /^queued/],
    ['nova', 'summit', /^cooldown/],
  ]) {
    const agent = await w.agent(from, options)
    expect((await agent.send(to, 'hi')).text).toMatch(result)
    await agent.kill()
  }
})

test('AGENT_HQ_COOLDOWN_MS overrides the registry, and others respect it', async () => {
  const w = world({ ...listed('a', 'b', 'c'), guardrails: { cooldownSeconds: 0 } })
  const long = { env: { AGENT_HQ_COOLDOWN_MS: String(5 * HOUR) } }
  await w.cli(['send', 'b', 'hi', '--from', 'a'], long)
  await w.cli(['send', 'b', 'hi', '--from', 'c'])
  expect((await w.cli(['status'])).stdout).toContain('a is waiting for b (message 1 of 2); lapses in 5 hours')
  expect((await w.cli(['send', 'b', 'hi', '--from', 'a'], long)).stderr).toMatch(/^awaiting_reply/)
  expect((await w.cli(['send', 'b', 'hi', '--from', 'a'], { env: { AGENT_HQ_COOLDOWN_MS: '0' } })).code).toBe(
    0,
  )
})

test("a process with a shorter cooldown does not erase other pairs' locks", async () => {
  const { w, time, tries } = clocked({ cooldownSeconds: 86_400 })
  await tries('a>b', 'b>a')
  time.now += 2 * HOUR
  const registry = w.read('agents.json')
  w.write('agents.json', listed('a', 'b', 'c'))
  expect(await tries('human>a', 'c>a')).toBe('ok ok')
  w.write('agents.json', registry)
  expect(await tries('a>b')).toBe('cooldown')
})

test('a reply from an agent without a cooldown still counts as the reply', async () => {
  const w = world(listed('a', 'b'))
  await w.cli(['send', 'b', 'hi', '--from', 'a'])
  await w.cli(['send', 'a', 'hi', '--from', 'b'], { env: { AGENT_HQ_COOLDOWN_MS: '0' } })
  expect((await w.cli(['send', 'b', 'hi', '--from', 'a'])).code).toBe(0)
})
