import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { originOf } from '#store/git.ts'
import { inside, isCutOff, machine, nats, twoMachines } from '../support/fleet.ts'
import { act, teamWorld } from '../support/team.ts'
import { world } from '../support/world.ts'

const TEAM = { toolsets: ['team'] }

function clone(w, folder, url) {
  mkdirSync(join(w.folder(folder), '.git'))
  writeFileSync(
    join(w.folder(folder), '.git/config'),
    `[core]\n\tbare = false\n[remote "origin"]\n\turl = ${url}\n`,
  )
  return w.folder(folder)
}

test.for([
  'git@example.com:Team/app.git',
  'https://user:secret@example.com/team/app',
  'ssh://git@example.com:2222/team/app.git/',
])('the origin %s names the repository, and no password', (url) => {
  expect(originOf({ commonDir: join(clone(world(), 'app', url), '.git') })).toBe('example.com/team/app')
})

test('clones of one repository on two machines share its claims and its room', async ({ skip }) => {
  const server = await nats(skip)
  const [laptop, vps] = ['laptop', 'vps'].map((name) => machine(name, server, TEAM))
  const [ada, bo, cy] = await Promise.all([
    laptop.agent('ada', { cwd: clone(laptop, 'app', 'git@example.com:team/app.git') }),
    vps.agent('bo', { cwd: clone(vps, 'checkout', 'https://example.com/team/app') }),
    vps.agent('cy', { cwd: clone(vps, 'app', 'https://example.com/other/app') }),
  ])
  const staked = await Promise.all(
    [ada, bo].map((agent) => act(agent, 'claims', 'stake', { resource: 'src' })),
  )
  expect(staked.map((text) => text.split(' ')[0]).sort()).toEqual(['claimed:', 'staked'])
  expect(await act(cy, 'claims', 'stake', { resource: 'src' })).toMatch(/^staked/)

  expect((await ada.send('#repo', 'Is the route yours, @bo?')).isError).toBe(false)
  expect((await bo.pushed(1))[0]).toContain('Is the route yours')
  await expect.poll(() => act(bo, 'rooms', 'read', { room: '#repo' })).toContain('Is the route yours')
  expect(await act(cy, 'rooms', 'read', { room: '#repo' })).toMatch(/^No unread posts/)
})

test('a task goes to a role on another machine, is handed back over, and is finished', async ({ skip }) => {
  const server = await nats(skip)
  const laptop = machine('laptop', server, TEAM)
  const [lead, bo] = await laptop.agents('lead', 'bo')
  const ada = await machine('vps', server, { ...TEAM, agents: { ada: { roles: ['builder'] } } }).agent('ada')
  const [, id] = /^task (\w+) is ada's/.exec(
    await act(lead, 'tasks', 'assign', { to: 'role:builder', title: 'Add /health' }),
  )
  await act(ada, 'claims', 'stake', { resource: 'port://8080' })
  expect((await laptop.cli(['handoff', 'ada', 'bo'])).stderr).toContain("ada's working tree is on vps")
  const handed = (await ada.call('handoff', { to: 'bo', summary: 'Half done' })).text
  expect(handed).toContain('with 1 claim and 1 task')
  expect(await act(bo, 'documents', 'get', { name: /handoffs\/[^,]+/.exec(handed)[0] })).toContain(
    'Half done',
  )
  expect(await act(bo, 'tasks', 'finish', { id, note: 'It answers 200' })).toContain('is finished')
  expect(await act(ada, 'tasks', 'list')).toContain('(finished) lead → bo')
})

test('of writers on two machines from one version one wins, and a document of 10 MiB crosses whole', async ({
  skip,
}) => {
  const { nova, summit, vps, laptop } = await twoMachines(skip, TEAM)
  const put = (agent, content, base_version?) =>
    act(agent, 'documents', 'put', { name: 'notes/a.md', content, base_version })
  await put(nova, 'first')
  const results = await Promise.all(
    [nova, summit, nova, summit].map((agent, index) => put(agent, `edit ${index}`, 1)),
  )
  expect(results.filter((text) => text.startsWith('stored'))).toHaveLength(1)
  const input = 'é'.repeat(5 * 1024 * 1024)
  await laptop.cli(['documents', 'put', 'notes/a.md', '--base-version', '2'], { input })
  const content = async (...args) =>
    (await vps.cli(['documents', 'get', 'notes/a.md', '--json', ...args])).json().content
  expect((await content()) === input).toBe(true)
  expect(await content('--version', '1')).toBe('first')
})

test('while NATS is down, team state can be read as it last stood, and not changed', async ({ skip }) => {
  const { nova, summit, server } = await twoMachines(skip, TEAM)
  await act(nova, 'documents', 'put', { name: 'plan', content: 'Monday' })
  await act(nova, 'claims', 'stake', { resource: 'port://1' })
  await act(summit, 'claims', 'list')
  await server.stop()
  await isCutOff(summit)
  expect(await act(summit, 'documents', 'get', { name: 'plan' })).toContain('Monday')
  expect(await act(summit, 'claims', 'check', { resource: 'port://1' })).toContain('nova holds')
  expect(await act(summit, 'claims', 'stake', { resource: 'port://2' })).toMatch(
    /^unreachable: .*Nothing was changed/,
  )
})

test('rooms, tasks and documents from before a machine joined come along', async ({ skip }) => {
  const server = await nats(skip)
  const laptop = teamWorld({ agents: { ada: {} } })
  for (const args of [
    ['rooms', 'create', 'ops'],
    ['tasks', 'assign', '--to', 'ada', '--title', 'Old work'],
    ['documents', 'put', 'plan', '--content', 'one'],
    ['documents', 'put', 'plan', '--content', 'two', '--base-version', '1'],
  ])
    expect((await laptop.cli(args)).code).toBe(0)
  await laptop.cli(['status'], { env: { AGENT_HQ_NATS_URL: server.url } })
  const bo = await machine('vps', server, TEAM).agent('bo')
  expect(await act(bo, 'rooms', 'list')).toContain('#ops')
  expect(await act(bo, 'tasks', 'list')).toContain('Old work')
  expect(await act(bo, 'documents', 'get', { name: 'plan' })).toMatch(/version="2".*\ntwo/)
  expect(await act(bo, 'documents', 'get', { name: 'plan', version: 1 })).toContain('\none\n')
})

test('a question for a copy reaches its machine, and a failure there gives the turn back', async ({
  skip,
}) => {
  const server = await nats(skip)
  const vps = machine('vps', server, { ...TEAM, agents: { busy: { forkable: true } } })
  await vps.agent('busy', {
    clientName: 'claude-code',
    env: { CLAUDE_CODE_SESSION_ID: 'abc', PATH: vps.folder('empty') },
  })
  const nova = await machine('laptop', server, TEAM).agent('nova')
  expect((await nova.call('ask_copy', { to: 'busy', question: 'Why?' })).text).toMatch(
    /^nobody_up: the copy gave no answer .*ENOENT/,
  )
  expect(vps.list('mail/busy')).toEqual([])
  await expect.poll(() => nova.list()).toContain('busy: up. You may write.')
})

test('sends by different pairs, and claims in different repositories, write no key in common', async ({
  skip,
}) => {
  const server = await nats(skip)
  const [laptop, vps] = ['laptop', 'vps'].map((name) => machine(name, server, TEAM))
  const start = (w, name) => w.agent(name, { cwd: clone(w, name, `git@example.com:${name}`) })
  const [a, c] = await Promise.all([start(laptop, 'a'), start(laptop, 'c'), start(vps, 'b'), start(vps, 'd')])
  const { nc } = await inside(server)
  const touched = []
  nc.subscribe('$KV.agent-hq.>', { callback: (_, { subject }) => touched.push(subject.slice(13)) })
  await nc.flush()
  for (const [agent, to] of [
    [a, 'b'],
    [c, 'd'],
  ]) {
    await agent.send(to, 'hello')
    await act(agent, 'claims', 'stake', { resource: 'src' })
  }
  const keys = () =>
    touched
      .filter((key) => !/^(machine|agent)\./.test(key))
      .map((key) => key.replace(/[0-9a-f]{16}/, '*'))
      .sort()
  await expect
    .poll(keys)
    .toEqual(['budget.a.agents', 'budget.c.agents', 'claims.*', 'claims.*', 'pair.a.b', 'pair.c.d'])
  expect(new Set(touched.filter((key) => key.startsWith('claims'))).size).toBe(2)
})
