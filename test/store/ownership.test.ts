import {
  chownSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { nats } from '../support/fleet.ts'
import { asUser, USER } from '../support/installed.ts'
import { act } from '../support/team.ts'
import { listed, WIDE, world } from '../support/world.ts'

const notTheUsers = (w) =>
  readdirSync(w.dir, { recursive: true }).filter((file) => {
    const { uid = USER, gid = USER } = lstatSync(join(w.dir, file), { throwIfNoEntry: false }) ?? {}
    return uid !== USER || gid !== USER
  })

test('mail that root sends to a stopped agent is read by its owner', async ({ skip }) => {
  const w = world(listed('nova'))
  const user = asUser(w, skip)
  await w.cli(['send', 'nova', 'from root'])
  await user.cli(['send', 'nova', 'from the user'])
  expect((await (await user.agent('nova')).read()).texts).toEqual(['from root', 'from the user'])
  expect([notTheUsers(w), w.list('damaged')]).toEqual([[], []])
})

test.for(['alone', 'in a fleet'])(
  "all that root's commands and agents make %s is the user's",
  async (where, { skip }) => {
    const w = world()
    const user = asUser(w, skip)
    expect((await w.cli(['add', 'atlas'])).stderr).toBe('')
    w.write('agents.json', {
      ...WIDE,
      toolsets: ['team'],
      triggers: [{ command: ['true'] }],
      ...(where !== 'alone' && { fleet: { url: (await nats(skip)).url, machine: 'laptop' } }),
    })
    const [nova, summit] = [await w.agent('nova'), await user.agent('summit')]
    for (const text of ['one', 'two', 'three']) {
      expect((await nova.send('summit', text)).text).toMatch(/^pushed/)
      expect((await summit.send('nova', text)).text).toMatch(/^pushed/)
    }
    await act(nova, 'documents', 'put', { name: 'plan', content: 'by root' })
    await act(nova, 'claims', 'stake', { resource: 'port://80' })
    for (const args of [['token', 'create', 'remote'], ['status'], ['pause'], ['setup', 'codex']])
      expect((await w.cli(args)).code, args.join(' ')).toBe(0)
    expect(await act(summit, 'documents', 'get', { name: 'plan' })).toContain('by root')
    await expect.poll(() => notTheUsers(w)).toEqual([])
    expect(w.list('damaged')).toEqual([])
  },
)

test("a file that root replaces keeps its owner, and a link's target is never given away", async ({
  skip,
}) => {
  const w = world(listed('nova'))
  const config = join(w.dir, '.claude.json')
  writeFileSync(config, '{}')
  asUser(w, skip)
  chownSync(config, USER + 1, USER + 2)
  await w.cli(['setup', 'claude-code'])
  expect(readFileSync(config, 'utf8')).toContain('agent-hq')
  expect(statSync(config)).toMatchObject({ uid: USER + 1, gid: USER + 2 })

  const roots = join(w.dir, 'roots')
  writeFileSync(roots, '')
  mkdirSync(w.path('journal'))
  chownSync(w.path('journal'), USER, USER)
  symlinkSync(roots, w.path('journal', `${new Date().toISOString().slice(0, 10)}.jsonl`))
  await w.cli(['send', 'nova', 'hello'])
  expect(statSync(roots).uid).toBe(0)
})
