import { rmSync } from 'node:fs'
import { expect, test } from 'vitest'
import {
  cableTo,
  inside,
  isBack,
  isCutOff,
  machine,
  nats,
  sees,
  skewed,
  twoMachines,
} from '../support/fleet.ts'
import { listed, WIDE, world } from '../support/world.ts'

const HOUR = 3_600_000
const stateOf = async (agent, id) => (await agent.read({ id })).messages[0]?.state
const unread = async (w, name) =>
  (await w.cli(['agents', '--json'])).json().find((one) => one.name === name).unread

test('two state folders joined only by NATS exchange a message and a reply, and the third is refused', async ({
  skip,
}) => {
  const server = await nats(skip)
  const env = { AGENT_HQ_NATS_URL: server.url }
  const [nova, summit] = await Promise.all([world().agent('nova', { env }), world().agent('summit', { env })])
  await sees(nova, 'summit')

  const sent = await nova.send('summit', 'Is Thursday free?')
  expect(sent.text).toMatch(/^pushed /)
  expect(await summit.pushed(1)).toEqual(['Is Thursday free?'])
  expect(summit.pushes[0].meta).toMatchObject({ from: 'nova', to: 'summit', id: sent.id })
  expect((await nova.send('summit', 'Hello?')).text).toMatch(/^awaiting_reply:/)

  expect((await summit.send('nova', 'Yes', { reply_to: sent.id })).isError).toBe(false)
  expect((await nova.read({ wait_seconds: 20 })).messages).toMatchObject([{ text: 'Yes', reply_to: sent.id }])
  expect((await nova.send('summit', 'Thanks')).text).toMatch(/^cooldown:/)
  expect((await summit.send('nova', 'Welcome')).text).toMatch(/^cooldown:/)
  expect(summit.pushes).toHaveLength(1)
})

test('receipts travel back, and a wait ends with the reply', async ({ skip }) => {
  const { nova, summit, laptop } = await twoMachines(skip, WIDE)
  const { id } = await nova.send('summit', 'one')
  await expect.poll(() => stateOf(nova, id)).toBe('pushed')
  await summit.read()
  await expect.poll(() => stateOf(nova, id)).toBe('read')
  await summit.send('nova', 'two', { reply_to: id })
  await expect.poll(() => stateOf(nova, id)).toBe('answered')

  const asking = laptop.cli(['send', 'summit', 'Which branch?', '--wait', '30', '--json'])
  const [question] = (await summit.read({ wait_seconds: 30 })).messages
  await summit.send('human', 'main', { reply_to: question.id })
  expect((await asking).json().reply.text).toBe('main')
})

test('mail to a machine that is off arrives once, in order, when it returns', async ({ skip }) => {
  const { nova, summit, laptop, vps, server } = await twoMachines(skip, WIDE)
  await summit.stop()
  await sees(nova, 'summit', 'down')
  for (const text of ['one', 'two', 'three'])
    expect((await nova.send('summit', text)).text).toMatch(
      /^queued \w+: stored. summit, on vps, is not running/,
    )
  expect(await unread(laptop, 'summit')).toBe(3)
  await nova.stop()
  await server.stop('SIGTERM')
  await server.start()

  const back = await vps.agent('summit')
  expect(await back.pushed(3)).toEqual(['one', 'two', 'three'])
  expect((await back.read()).texts).toEqual(['one', 'two', 'three'])
  await back.settled()
  await back.kill()
  const again = await vps.agent('summit')
  await laptop.cli(['send', 'summit', 'four'])
  expect(await again.pushed(1)).toEqual(['four'])
  expect(vps.journal().flatMap(({ text }) => text ?? [])).toEqual(['one', 'two', 'three', 'four'])
})

test('mail for a listed agent that has never run waits for whichever machine starts it', async ({ skip }) => {
  const server = await nats(skip)
  const [laptop, vps] = ['laptop', 'vps'].map((name) => machine(name, server, listed('summit')))
  expect((await laptop.cli(['send', 'summit', 'early'])).stdout).toMatch(/^queued/)
  expect(await (await vps.agent('summit')).pushed(1)).toEqual(['early'])
})

test("each machine's registry need list only its own agents", async ({ skip }) => {
  const server = await nats(skip)
  const nova = await machine('laptop', server, listed('nova')).agent('nova')
  await machine('vps', server, { agents: { summit: { description: 'Coach' } } }).agent('summit')
  expect(await nova.list()).toMatch(/summit: up. You may write. Does: "Coach".*On machine vps/)
  expect((await nova.send('summit', 'hello')).isError).toBe(false)
})

test('the largest message crosses whole, whatever it holds', async ({ skip }) => {
  const { nova, vps, summit } = await twoMachines(skip)
  const text = `é${'\u0001'.repeat(256 * 1024 - 2)}`
  expect((await nova.send('summit', text)).isError).toBe(false)
  await summit.pushed(1)
  expect((await vps.cli(['inbox', 'summit', '--json'])).json()[0].text).toBe(text)
})

test('10,000 messages waiting in NATS fill a mailbox', async ({ skip }) => {
  const { nova, summit, server } = await twoMachines(skip, WIDE)
  await summit.stop()
  await sees(nova, 'summit', 'down')
  const { nc } = await inside(server)
  for (let i = 0; i < 9998; i++) nc.publish('agent-hq.mail.summit', 'filler')
  await nc.request('agent-hq.mail.summit', 'filler')
  await expect.poll(() => nova.list()).toContain('9999 unread')
  expect((await nova.send('summit', 'the last')).text).toMatch(/^queued/)
  expect((await nova.send('summit', 'one too many')).text).toMatch(/^mailbox_full:/)
})

test('NATS is told of mail only once it is in the mailbox', async ({ skip }) => {
  const { nova, summit, vps, server } = await twoMachines(skip)
  const { jsm } = await inside(server)
  const pending = async () => (await jsm.consumers.info('agent-hq', 'agent-summit')).num_ack_pending
  rmSync(vps.path('mail/summit'), { recursive: true })
  vps.write('mail/summit', 'a file where the mailbox should be')
  expect((await nova.send('summit', 'kept')).text).toMatch(/^queued/)
  await expect.poll(() => summit.process.stderr).toContain('storage')
  expect(await pending()).toBe(1)

  rmSync(vps.path('mail/summit'))
  await expect.poll(pending).toBe(0)
  expect((await summit.read()).texts).toEqual(['kept'])
})

test('mail that was read is not handed over again when NATS missed the acknowledgement', async ({ skip }) => {
  const server = await nats(skip)
  const wire = await cableTo(server)
  const [laptop, vps] = [machine('laptop', server), machine('vps', wire)]
  const summit = await vps.agent('summit')
  wire.drops = (sent) => sent.includes('$JS.ACK')
  await laptop.cli(['send', 'summit', 'once'])
  expect((await summit.read({ wait_seconds: 20 })).texts).toEqual(['once'])
  await summit.settled()
  await summit.kill()
  wire.drops = () => false
  wire.mend()

  const again = await vps.agent('summit')
  await laptop.cli(['send', 'summit', 'next'])
  expect(await again.pushed(1)).toEqual(['next'])
})

test('while NATS is down, one machine goes on, and a send to another is refused and uses nothing up', async ({
  skip,
}) => {
  const { nova, summit, laptop, vps, server } = await twoMachines(skip, { guardrails: { sendsPerHour: 2 } })
  await server.stop('SIGTERM')
  await isCutOff(nova)
  const atlas = await laptop.agent('atlas')
  expect(await nova.list()).toMatch(/summit: \w+. You may not write now \(unreachable/)
  expect((await nova.send('atlas', 'next door')).text).toMatch(/^pushed /)
  expect((await atlas.send('nova', 'yes')).text).toMatch(/^pushed /)
  expect((await atlas.send('nova', 'again')).text).toMatch(/^cooldown:/)
  for (let i = 0; i < 3; i++)
    expect((await nova.send('summit', 'far')).text).toMatch(
      /^unreachable: summit is on vps.*\nNothing was sent or used up/,
    )
  expect(await laptop.cli(['send', 'summit', 'far'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('unreachable:'),
  })

  await server.start()
  await Promise.all([isBack(nova), isBack(summit)])
  expect((await nova.send('summit', 'now')).isError).toBe(false)
  expect(await summit.pushed(1)).toEqual(['now'])
  await expect.poll(async () => (await vps.cli(['search', 'door'])).stdout).toContain('nova → atlas')
  await expect
    .poll(async () => (await vps.cli(['status'])).stdout)
    .toMatch(/atlas and nova reopen[\s\S]*nova has used 2 of 2/)
})

test('a server that freezes without closing anything costs a refusal, and no turn', async ({ skip }) => {
  const { nova, summit, server } = await twoMachines(skip)
  server.signal('SIGSTOP')
  expect((await nova.send('summit', 'lost?')).text).toMatch(/^unreachable:/)
  server.signal('SIGCONT')
  await expect.poll(async () => (await nova.send('summit', 'now')).text).toMatch(/^(pushed|queued) /)
  expect(await summit.pushed(1)).toEqual(['now'])
})

test.for([
  [
    'the turn was taken and its answer lost: the turn is given back',
    '$KV.agent-hq.pair',
    /^unreachable:/,
    ['second'],
  ],
  [
    'the mail was published and its answer lost: it arrives once',
    'agent-hq.mail',
    /^queued \w+: stored on this machine/,
    ['first', 'second'],
  ],
])('a cable that is cut in mid-send, where %s', async ([, subject, result, texts], { skip }) => {
  const server = await nats(skip)
  const wire = await cableTo(server)
  const [laptop, vps] = [machine('laptop', wire), machine('vps', server)]
  const summit = await vps.agent('summit')
  const nova = await laptop.agent('nova')
  wire.onSent = (sent) => sent.includes(`PUB ${subject}`) && wire.cut()
  expect((await nova.send('summit', 'first')).text).toMatch(result)
  await nova.kill()
  wire.onSent = () => {}
  wire.mend()

  const again = await laptop.agent('nova')
  await expect.poll(() => laptop.list('fleet/outbox')).toEqual([])
  if (texts.length > 1) await laptop.cli(['unlock', 'nova', 'summit'])
  expect((await again.send('summit', 'second')).isError).toBe(false)
  expect(await summit.pushed(texts.length)).toEqual(texts)
})

test('of many sends at once from both ends, no more than one message and one reply get through', async ({
  skip,
}) => {
  const { nova, summit, laptop } = await twoMachines(skip)
  const copy = await laptop.agent('nova')
  const attempts = [0, 1, 2, 3].flatMap(() => [
    nova.send('summit', 'a'),
    copy.send('summit', 'a'),
    summit.send('nova', 'b'),
  ])
  const results = await Promise.all(attempts)
  const passed = (ends) => results.filter(({ isError }, index) => !isError && ends.includes(index % 3)).length
  expect([passed([0, 1]), passed([2])].sort().join()).toMatch(/^[01],1$/)
})

test('cooldown, budget, pause and unlock hold between machines whose clocks are hours apart', async ({
  skip,
}) => {
  const server = await nats(skip)
  const [laptop, vps] = ['laptop', 'vps'].map((name) =>
    machine(name, server, { guardrails: { sendsPerHour: 3 } }),
  )
  const [ahead, behind] = [{ env: skewed(5 * HOUR) }, { env: skewed(-30 * HOUR) }]
  const summit = await vps.agent('summit', behind)
  const [nova] = await Promise.all([laptop.agent('nova', ahead), laptop.agent('atlas', ahead)])
  await summit.send('nova', 'one')
  await nova.pushed(1)
  expect(Math.abs(Date.parse(nova.pushes[0].meta.ts) - Date.now())).toBeLessThan(HOUR)
  await nova.send('summit', 'two')
  for (const [from, to] of [
    [nova, 'summit'],
    [summit, 'nova'],
  ])
    expect((await from.send(to, 'three')).text).toMatch(/^cooldown:.*reopens in (59|60) minutes/)

  await vps.cli(['unlock', 'nova', 'summit'], behind)
  await vps.cli(['pause', 'nova'], behind)
  for (const to of ['summit', 'atlas']) expect((await nova.send(to, 'no')).text).toMatch(/^paused:/)
  await vps.cli(['resume'], behind)
  for (const to of ['summit', 'atlas']) expect((await nova.send(to, 'yes')).isError).toBe(false)

  // An unlock from afar reaches a pair that shares a machine, and refills no budget.
  await expect
    .poll(async () => (await vps.cli(['unlock', 'nova', 'atlas'], behind)).stdout)
    .toContain('may write')
  expect((await nova.send('atlas', 'four')).text).toMatch(/^budget:/)
  expect((await laptop.cli(['doctor'], ahead)).stdout).toMatch(/this clock is [56] hours ahead of NATS's/)
})

test('a pause holds on a machine that joins later, and after its ledger is deleted', async ({ skip }) => {
  const server = await nats(skip)
  await machine('laptop', server).cli(['pause'])
  const vps = machine('vps', server)
  const [nova] = await vps.agents('nova', 'atlas')
  expect((await nova.send('atlas', 'no')).text).toMatch(/^paused:/)
  rmSync(vps.path('exchanges.json'))
  await expect.poll(() => nova.list()).toContain('paused')
})

test('a name that is live on two machines is reported, and its mail is not split', async ({ skip }) => {
  const { nova, summit, laptop, vps } = await twoMachines(skip, WIDE)
  const twin = await laptop.agent('summit')
  for (const text of ['one', 'two', 'three', 'four']) await nova.send('summit', text)
  expect(await summit.pushed(4)).toEqual(['one', 'two', 'three', 'four'])
  expect(twin.pushes).toEqual([])
  expect((await twin.read()).text).toMatch(/^standby: Another copy of summit, on vps, gets the mail/)
  expect((await twin.send('nova', 'me too')).text).toMatch(/^standby: summit runs on vps/)

  const report = 'summit is running on two machines, vps and laptop'
  await expect.poll(() => summit.list()).toContain(report)
  expect(await vps.cli(['doctor'])).toMatchObject({ code: 1, stdout: expect.stringContaining(report) })
  expect((await vps.cli(['log'])).stdout).toContain(report)
  expect((await laptop.cli(['start', 'summit'])).stderr).toContain('already running (on vps)')
})

test('a name that moves takes its unread mail, its budget and its cooldowns along', async ({ skip }) => {
  const { nova, summit, laptop, vps } = await twoMachines(skip, { guardrails: { sendsPerHour: 1 } })
  const atlas = await vps.agent('atlas')
  await summit.send('atlas', 'before the move')
  await nova.send('summit', 'unread')
  await summit.pushed(1)
  await summit.stop()

  const moved = await laptop.agent('summit')
  expect(await moved.pushed(1)).toEqual(['unread'])
  expect(moved.pushes[0].meta.redelivered).toBe('true')
  expect(vps.list('mail/summit')).toEqual([])
  expect((await moved.send('atlas', 'again')).text).toMatch(/^awaiting_reply:/)
  expect((await moved.send('nova', 'reply')).text).toMatch(/^budget:/)
  await atlas.send('summit', 'follows you')
  expect(await moved.pushed(2)).toEqual(['unread', 'follows you'])
  expect((await laptop.cli(['search', 'unread', '--json'])).json()).toHaveLength(1)
})

test('the name of a machine that went silent is taken over, and given up when that machine is back', async ({
  skip,
}) => {
  const { nova, summit, laptop } = await twoMachines(skip, WIDE)
  summit.signal('SIGSTOP')
  await nova.send('summit', 'while it slept')
  const second = await laptop.agent('summit')
  await expect.poll(() => second.pushes.length, { timeout: 50_000 }).toBe(1)
  summit.signal('SIGCONT')
  await expect.poll(async () => (await summit.read()).text).toMatch(/^standby:/)
  expect(summit.pushes).toEqual([])
}, 90_000)

test('the same project folder on two machines gives two agents', async ({ skip }) => {
  const server = await nats(skip)
  const [laptop, vps] = ['laptop', 'vps'].map((name) => machine(name, server))
  const first = await laptop.agent(undefined, { cwd: laptop.folder('app') })
  const second = await vps.agent(undefined, { cwd: vps.folder('app') })
  const [, name] = /^(hq-\w+-app) \(you\)/m.exec(await second.list())
  await sees(first, name)
  await second.stop()
  await sees(first, name, 'down')
})

test('a script is an agent on its machine, with no server running there', async ({ skip }) => {
  const server = await nats(skip)
  const summit = await machine('vps', server, WIDE).agent('summit')
  const ci = machine('ci', server, WIDE)
  const env = { AGENT_HQ_NAME: 'builder' }
  const asking = ci.cli(['send', 'summit', 'Ship it?', '--wait', '30', '--json'], { env })
  const [question] = (await summit.read({ wait_seconds: 30 })).messages
  await summit.send('builder', 'Yes', { reply_to: question.id })
  expect((await asking).json().reply.text).toBe('Yes')

  await summit.send('builder', 'One more thing')
  const inbox = async () =>
    (await ci.cli(['inbox', '--mark-read', '--json'], { env })).json().map(({ text }) => text)
  expect([await inbox(), await inbox()]).toEqual([['One more thing'], []])
})

test('running agents join a fleet when the registry names one, and go on when its store is wiped', async ({
  skip,
}) => {
  const server = await nats(skip)
  const [laptop, vps] = [world(WIDE), world(WIDE)]
  const [nova, summit] = await Promise.all([laptop.agent('nova'), vps.agent('summit')])
  for (const w of [laptop, vps]) w.write('agents.json', { ...WIDE, fleet: server.url })
  await sees(nova, 'summit')
  await nova.send('summit', 'before')
  await summit.pushed(1)

  await server.stop()
  server.wipe()
  await isCutOff(nova)
  await server.start()
  await isBack(nova)
  await sees(nova, 'summit')
  await nova.send('summit', 'after')
  expect(await summit.pushed(2)).toEqual(['before', 'after'])
})

test('removing the agent of a machine that is gone takes it off the list', async ({ skip }) => {
  const { nova, summit, laptop, vps } = await twoMachines(skip)
  expect((await laptop.cli(['remove', 'summit'])).stderr).toContain('is running')
  await summit.stop()
  expect((await laptop.cli(['remove', 'summit'])).code).toBe(0)
  await vps.cli(['status'])
  await expect.poll(() => nova.list()).not.toContain('summit')
  expect((await nova.send('summit', 'hello')).text).toMatch(/^unknown_recipient:/)
})
