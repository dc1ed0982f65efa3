import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { isBack, sees, twoMachines } from '../support/fleet.ts'
import { act, teamWorld } from '../support/team.ts'
import { telegram } from '../support/telegram.ts'
import { listed, WIDE, world } from '../support/world.ts'

const SECRET = 'swordfish-é-0123456789'

/** The files under a folder that hold the secret. */
const holders = (folder) =>
  readdirSync(folder, { recursive: true }).filter((file) => {
    try {
      return readFileSync(join(folder, file)).includes('swordfish')
    } catch {
      return false
    }
  })

const idOf = (w, word) => w.journal().find(({ text }) => text?.includes(word)).id
const redact = (w, id, options?) => w.cli(['redact', id], options)

test('the text leaves every file, no line moves, and the mail still arrives', async () => {
  const w = teamWorld({ ...WIDE, ...listed('nova', 'summit') })
  const nova = await w.agent('nova')
  const { id } = await nova.send('summit', SECRET, { data: { key: SECRET }, labels: ['swordfish'] })
  const short = await nova.send('summit', 'pw')
  await nova.send('summit', 'kept')
  const file = `journal/${w.list('journal')[0]}`
  const stored = w.read(`mail/summit/${id}.queued.json`)
  w.write(`outbox/${id}.${process.pid}.json`, stored.slice(0, -20))
  w.write(`damaged/1-${id}.queued.json`, `junk ${SECRET}`)
  w.write('damaged/nats-7', stored)
  const [size, position] = [statSync(w.path(file)).size, w.context().journal.end()]

  expect((await redact(w, id, { env: { AGENT_HQ_NAME: 'nova' } })).stderr).toContain('only the human')
  expect((await redact(w, '../x')).stderr).toContain('no message has the id')
  expect(await redact(w, id)).toMatchObject({ code: 0, stdout: expect.stringContaining('A model that') })
  await redact(w, short.id)
  expect(holders(w.home)).toEqual([])
  expect(readFileSync(w.path(file)).indexOf('{"version":1,"type":"redacted"')).toBe(size)
  expect(w.context().journal.wasEdited(position)).toBe(false)
  expect((await (await w.agent('summit')).read()).texts).toEqual(['[redacted]', '*', 'kept'])
})

test("copies go too: a room's mentions, a send to many, a referred question and a task", async () => {
  const w = teamWorld({ ...WIDE, agents: { nova: { reportsTo: 'lead' }, lead: {}, atlas: {} } })
  const [nova, lead] = await w.agents('nova', 'lead')
  await act(nova, 'rooms', 'create', { room: 'ops' })
  await act(lead, 'rooms', 'join', { room: 'ops' })
  await nova.send('#ops', `@lead one ${SECRET}`)
  await nova.send('*', `two ${SECRET}`)
  await nova.send('human', `three ${SECRET}`, { options: [SECRET] })
  const task = /t[0-9a-f]{8}/.exec(
    await act(lead, 'tasks', 'assign', { to: 'nova', title: `four ${SECRET}` }),
  )[0]
  await act(nova, 'tasks', 'escalate', { id: task, note: 'help' })
  expect(holders(w.home)).toEqual(expect.arrayContaining(['referred.json', `team/tasks/${task}.json`]))
  const counts = []
  for (const word of ['one', 'two', 'three', 'four'])
    counts.push((await w.cli(['redact', idOf(w, `${word} sword`), '--json'])).json().ids.length)
  expect(counts).toEqual([2, 2, 1, 2])
  expect(holders(w.home)).toEqual([])
})

test("it names what still holds the text: a chosen option's other half, and a handoff's packet", async () => {
  const w = teamWorld({ ...WIDE, ...listed('nova', 'atlas') })
  const nova = await w.agent('nova')
  for (const order of [(pair) => pair, (pair) => pair.toReversed()]) {
    const { id } = await nova.send('human', 'Which?', { options: [SECRET, 'none'] })
    await w.cli(['answer', id, '1'])
    const [first, second] = order([id, w.journal().find(({ replyTo }) => replyTo === id).id])
    expect((await redact(w, first)).stdout).toContain(`also redact: ${second}`)
    await redact(w, second)
  }
  await nova.call('handoff', { to: 'atlas', summary: SECRET })
  const { stdout } = await redact(w, idOf(w, 'hands its work'))
  await w.cli(/Run: agent-hq (.*)/.exec(stdout)[1].split(' '))
  expect(holders(w.home)).toEqual([])
})

test('the mirror edits joined and split posts, and never posts what was redacted first', async () => {
  const t = await telegram()
  const w = world({ ...WIDE, ...listed('nova', 'atlas') })
  await (await w.agent('nova', { env: t.env })).stop()
  for (const text of ['before', SECRET, 'after', `long ${SECRET} `.repeat(170), `unposted ${SECRET}`])
    await w.cli(['send', 'atlas', text])
  await redact(w, idOf(w, 'unposted'))
  await w.agent('nova', { env: t.env })
  await expect.poll(t.all).toContain('[redacted]')
  expect(t.all()).not.toContain('unposted')
  const first = await redact(w, idOf(w, SECRET))
  expect(first.stdout).toContain('gone from 1 Telegram post')
  expect(first.stdout).toContain(`Redact each: ${idOf(w, 'long')}`)
  expect(t.posts[0].text).toBe(
    ['before', '[redacted]', 'after'].map((text) => `[human → atlas]\n${text}`).join('\n\n'),
  )
  expect(t.posts[0].entities.map(({ offset }) => offset)).toEqual([0, 24, 52])
  expect((await redact(w, idOf(w, 'long'), { env: t.env })).stdout).toContain('gone from 2 Telegram posts')
  expect(t.all()).not.toContain('swordfish')
  expect(t.violations).toEqual([])
})

test('a post that Telegram will neither edit nor delete is reported, and tried again by a second run', async () => {
  const t = await telegram()
  const w = world(WIDE)
  const nova = await w.agent('nova', { env: t.env })
  const { id } = await nova.send('human', SECRET)
  const post = await t.post(/swordfish/)
  await expect.poll(() => w.journal().at(-1).type).toBe('posted')
  t.noEdits = true
  post.at = 0
  const failed = await redact(w, id, { env: t.env })
  expect(failed).toMatchObject({ code: 1, stdout: expect.stringContaining('still in 1 Telegram post') })
  await nova.send('human', 'goes on')
  await t.post(/goes on/)
  post.at = Date.now()
  expect((await redact(w, id, { env: t.env })).code).toBe(0)
  expect(post.deleted).toBe(true)
})

test("it leaves NATS's files and a machine that was off, and mail that waited arrives blank", async ({
  skip,
}) => {
  const { server, laptop, vps, nova, summit } = await twoMachines(skip, WIDE)
  const taken = await nova.send('summit', `taken ${SECRET}`)
  await summit.pushed(1)
  await summit.stop()
  await sees(nova, 'summit', 'down')
  const waiting = await nova.send('summit', `waiting ${SECRET}`)
  const question = await nova.send('human', `asked ${SECRET}`)
  await expect.poll(() => holders(server.store)).not.toEqual([])
  for (const { id } of [taken, waiting, question]) expect((await redact(laptop, id)).code).toBe(0)
  await expect.poll(() => [holders(server.store), holders(laptop.home)]).toEqual([[], []])
  expect(holders(vps.home)).not.toEqual([])
  const back = await vps.agent('summit')
  await expect.poll(() => vps.list('mail/summit')).toHaveLength(2)
  await expect.poll(() => [holders(vps.home), vps.list('mail/human').length]).toEqual([[], 1])
  expect((await back.read()).texts).toEqual(['[redacted]', '[redacted]'])
})

test('while NATS is down it says so, and the fleet follows when NATS is back', async ({ skip }) => {
  const { server, laptop, vps, nova, summit } = await twoMachines(skip, WIDE)
  const { id } = await nova.send('summit', SECRET)
  await summit.pushed(1)
  await server.stop()
  expect(await redact(laptop, id)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('may still hold'),
  })
  expect(holders(laptop.home)).toEqual([])
  await server.start()
  await isBack(nova)
  await expect.poll(() => [holders(server.store), holders(vps.home)]).toEqual([[], []])
})
