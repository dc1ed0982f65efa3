// One build writes the state and stops, and the other opens it: an upgrade, and the way back from one.
import { describe, expect, test } from 'vitest'
import { dashboard } from '../support/dashboard.ts'
import { machine, nats } from '../support/fleet.ts'
import { gateway, tokenFor } from '../support/gateway.ts'
import { act } from '../support/team.ts'
import { world } from '../support/world.ts'
import { eachRelease, expectUndamaged, json, using, webhook } from './builds.ts'
import { CURRENT } from './releases.js'

const registryWith = ({ url }) => ({ toolsets: ['team'], triggers: [{ contains: 'unread', url }] })

/** Leaves some of everything, with nova on `here` and summit on `there`, and nothing running. */
async function write(here, there, hook) {
  const [nova, summit] = await Promise.all([here.agent('nova'), there.agent('summit')])
  await expect.poll(() => nova.list({ status: 'Planning' })).toContain('summit: up')
  await nova.call('tasks', { action: 'assign', to: 'summit', title: 'Plan the week' })
  await summit.read({ wait_seconds: 60 })
  await summit.send('nova', 'Unread é 😀', { labels: ['plan'] })
  await nova.pushed(1)
  await nova.send('human', 'Which day?', { options: ['Monday', 'Friday'] })
  await act(nova, 'rooms', 'create', { room: 'ops', private: true })
  await nova.send('#ops', 'A post')
  await act(nova, 'claims', 'stake', { resource: 'port://8080', reason: 'dev server' })
  await act(nova, 'documents', 'put', { name: 'plan', content: 'one' })
  await act(nova, 'documents', 'put', { name: 'plan', content: 'two', base_version: 1 })
  await expect.poll(hook.texts).toEqual(['Unread é 😀'])
  await Promise.all([nova.stop(), summit.stop()])
  await json(here, 'pause', 'summit')
  await json(here, 'send', 'summit', 'Unread, and sent while none ran')
}

/** What every machine can see of that. */
async function expectSharedState(w) {
  expect(await json(w, 'status')).toMatchObject({
    exchanges: [{ agents: ['nova', 'summit'], state: 'cooldown' }],
    paused: ['summit'],
    ceiling: { used: { nova: 2, summit: 1 } },
    damaged: [],
  })
  const summit = await w.agent('summit')
  expect(await summit.pushed(1)).toEqual(['Unread, and sent while none ran'])
  expect((await summit.send('nova', 'No')).text).toMatch(/^paused:/)
  expect(await summit.list()).toContain('Planning')
  expect(await act(summit, 'tasks', 'list')).toContain('Plan the week')
  expect(await act(summit, 'claims', 'list')).toContain('dev server')
  for (const [index, content] of ['one', 'two'].entries())
    expect(await act(summit, 'documents', 'get', { name: 'plan', version: index + 1 })).toContain(
      `\n${content}\n`,
    )
  expect(await json(w, 'rooms', 'list')).toMatchObject([{ name: '#ops', private: true }])
}

/** What nova's own machine has besides. `log` is the history as its writer showed it. */
async function expectOwnState(w, log, hook) {
  const brief = (entries) => entries.map(({ type, ts, id, text }) => ({ type, ts, id, text }))
  expect(brief(await json(w, 'log'))).toEqual(expect.arrayContaining(brief(log)))
  const [question] = await json(w, 'answer')
  expect(question).toMatchObject({ from: 'nova', text: 'Which day?' })
  await json(w, 'answer', question.id, '2')
  expect((await json(w, 'inbox', 'nova'))[0]).toMatchObject({ from: 'summit', labels: ['plan'] })
  const nova = await w.agent('nova')
  expect(await nova.pushed(2)).toEqual([expect.stringContaining('Unread é 😀'), 'Friday'])
  expect((await nova.send('summit', 'No')).text).toMatch(/^cooldown:/)
  expect((await nova.call('search_messages', { room: 'ops' })).text).toContain('A post')
  await expect.poll(hook.texts).toEqual(['Unread é 😀', 'Unread, and sent while none ran'])
}

eachRelease((release) => {
  describe.for([
    ['the release wrote opens whole in the current build', release, CURRENT],
    ['the current build wrote opens whole in the release', CURRENT, release],
  ])('what %s', ([, writer, reader]) => {
    test('a state folder', async () => {
      const hook = await webhook()
      const w = world(registryWith(hook))
      const [before, after] = [using(writer, w), using(reader, w)]
      await write(before, before, hook)
      const log = await json(before, 'log')
      await expectSharedState(after)
      await expectOwnState(after, log, hook)
      expectUndamaged(after)
    })

    test('the tokens of the gateway and the dashboard', async () => {
      const w = world()
      const [before, after] = [using(writer, w), using(reader, w)]
      const send = (gate, token) => gate.as(token).send('human', 'Once', {}, { 'idempotency-key': 'key' })
      const [full, weak] = [await tokenFor(before, 'ci'), await tokenFor(before, 'viewer', '--read-only')]
      const [oldGate, { token, metricsToken, started }] = await Promise.all([
        gateway(before),
        dashboard(before),
      ])
      const { id } = (await send(oldGate, full)).body
      for (const { child, exited } of [oldGate.started, started]) await (child.kill() && exited)

      const [gate, board] = await Promise.all([gateway(after), dashboard(after)])
      expect((await send(gate, full)).body).toMatchObject({ id, repeated: true })
      expect((await send(gate, weak)).code).toBe('not_allowed')
      expect(board).toMatchObject({ token, metricsToken })
      expectUndamaged(after)
    })

    test("a fleet's store, from a machine that was there and from one that has nothing else", async ({
      skip,
    }) => {
      const [server, hook] = [await nats(skip), await webhook()]
      const [laptop, vps, fresh] = ['laptop', 'vps', 'fresh'].map((name) =>
        machine(name, server, registryWith(hook)),
      )
      await write(using(writer, laptop), using(writer, vps), hook)
      const log = await json(using(writer, laptop), 'log')
      await server.stop('SIGTERM')
      await server.start()
      const [newcomer, upgraded] = [using(reader, fresh), using(reader, laptop)]
      await expectSharedState(newcomer)
      await expectOwnState(upgraded, log, hook)
      expectUndamaged(newcomer, upgraded)
    })
  })
})
