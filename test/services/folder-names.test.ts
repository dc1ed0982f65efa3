import { renameSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { mountSource } from '#store/mount-source.ts'
import { hasContainers, IN_CONTAINER } from '../support/container.js'
import { machine, nats, sees } from '../support/fleet.ts'
import { act } from '../support/team.ts'
import { CLI, listed, world } from '../support/world.ts'

const nameOf = async (agent) => /^(\S+) \(you\)/m.exec(await agent.list())?.[1]
const inFolder = (w, folder, options = {}) => w.agent(undefined, { cwd: w.folder(folder), ...options })
const names = async (w) => (await w.cli(['agents', '--json'])).json().map(({ name }) => name)

test('a name made from a folder stays with that folder, and another folder gets one of its own', async () => {
  const w = world()
  await (await inFolder(w, 'shop/backend')).stop()
  await w.cli(['send', 'backend', 'for the shop'])
  const clinic = await inFolder(w, 'clinic/backend')
  expect(clinic.client.getInstructions()).toContain('"clinic-backend"')
  expect((await clinic.read()).texts).toEqual([])
  expect(await nameOf(await inFolder(w, 'old/clinic/backend'))).toBe('old-clinic-backend')
  symlinkSync(w.folder('shop'), join(w.dir, 'link'))
  const shop = await w.agent(undefined, { env: { CLAUDE_PROJECT_DIR: join(w.dir, 'link/backend') } })
  expect((await shop.read()).texts).toEqual(['for the shop'])

  await Promise.all([shop.stop(), clinic.stop()])
  await w.cli(['remove', 'backend'])
  expect(await nameOf(await inFolder(w, 'clinic/backend'))).toBe('clinic-backend')
})

test('mail that waits for a folder that has moved is pointed out, and so is who gets it after a remove', async () => {
  const w = world()
  await (await inFolder(w, 'shop/backend')).stop()
  await w.cli(['send', 'backend', 'for the shop'])
  expect((await w.cli(['doctor'])).stdout).not.toContain('does not exist here')
  renameSync(w.folder('shop'), join(w.dir, 'store'))
  expect((await w.cli(['doctor'])).stdout).toMatch(/shop.backend, which does not exist here.*start backend/s)
  expect((await w.cli(['remove', 'backend'])).stdout).toContain('The next agent of that name gets it')
})

test('two projects that their containers mount at one path do not share a name or mail', async ({ skip }) => {
  if (!hasContainers()) skip()
  const w = world()
  const script = 'mount --bind "$0" "$1" && cd "$1" && shift && exec "$@"'
  const mounted = (project) =>
    w.agent(undefined, {
      command: [
        ...IN_CONTAINER,
        'sh',
        '-c',
        script,
        w.folder(project),
        w.folder('app'),
        process.execPath,
        CLI,
        'serve',
      ],
    })
  const first = await mounted('my shop')
  expect(await nameOf(first)).toBe('app')
  await first.stop()
  await w.cli(['send', 'app', 'for the shop'])
  const clinic = await mounted('clinic')
  expect([await nameOf(clinic), (await clinic.read()).texts]).toEqual(['clinic-app', []])
  expect((await (await mounted('my shop')).read()).texts).toEqual(['for the shop'])
})

test('only a bind mount gives a folder a source', () => {
  const table = [
    '1 0 0:1 /@/snapshots/5 / rw - btrfs /dev/a rw,subvol=/@/snapshots/5',
    '2 1 8:1 /ann/hidden /app rw - ext4 /dev/b rw',
    '3 2 8:1 /ann/my\\040shop /app rw - ext4 /dev/b rw',
    '4 3 0:2 / /app/tmp rw - tmpfs tmpfs rw',
  ].join('\n')
  expect(['/app', '/app/api', '/apple', '/app/tmp/x'].map((path) => mountSource(path, table))).toEqual([
    '/ann/my shop',
    '/ann/my shop/api',
    undefined,
    undefined,
  ])
})

test('two folders of one name that start together get a name each', async () => {
  const w = world()
  const agents = await Promise.all(['shop/api', 'clinic/api'].map((folder) => inFolder(w, folder)))
  await expect
    .poll(async () => (await Promise.all(agents.map(nameOf))).sort().join())
    .toMatch(/^api,(shop|clinic)-api$/)
})

test('where only listed agents may run, the other folder is told what to add', async () => {
  const w = world(listed('backend'))
  await (await inFolder(w, 'shop/backend')).stop()
  await w.cli(['send', 'backend', 'for the shop'])
  expect((await (await inFolder(w, 'clinic/backend')).read()).text).toMatch(
    /^config: .*agent-hq add clinic-backend/,
  )
})

test('a folder of the same name on another machine does not take its name or mail', async ({ skip }) => {
  const server = await nats(skip)
  const [laptop, vps] = ['laptop', 'vps'].map((name) => machine(name, server))
  await (await inFolder(laptop, 'shop/backend')).stop()
  await sees(await vps.agent('other'), 'backend', 'down')
  await vps.cli(['send', 'backend', 'for the shop'])
  expect(await nameOf(await inFolder(vps, 'clinic/backend'))).toBe('clinic-backend')
  expect(await (await inFolder(laptop, 'shop/backend')).pushed(1)).toEqual(['for the shop'])
})

test.each(['stop', 'kill'])(
  "after the first copy's %s, the survivor gets the name and its mail",
  async (end) => {
    const w = world()
    const first = await inFolder(w, 'proj')
    const second = await inFolder(w, 'proj')
    await w.cli(['send', 'proj-2', 'its own'])
    await first[end]()
    await w.cli(['send', 'proj', 'for the project'])
    await expect.poll(() => second.pushed(2)).toContain('for the project')
    const { text, texts } = await second.read()
    expect(texts).toEqual(['its own', 'for the project'])
    expect(text).toContain('You are now the agent "proj"')
    expect(await names(w)).toEqual(['proj'])
  },
)

test('a survivor keeps its wait, the answers that it is owed, and its claims', async () => {
  const w = world({ toolsets: ['team'] })
  const [first, lib] = await Promise.all([inFolder(w, 'proj'), w.agent('lib')])
  const second = await inFolder(w, 'proj')
  await act(second, 'claims', 'stake', { resource: 'port://80' })
  const asking = second.send('lib', 'Which version?', { wait_seconds: 50 })
  await lib.pushed(1)
  await first.stop()
  await expect.poll(async () => (await lib.list()).includes('proj: up')).toBe(true)
  expect((await lib.send('proj-2', '1.2', { reply_to: lib.pushes[0].meta.id })).text).toMatch(/^pushed /)
  const { texts, id } = await asking
  expect(texts).toEqual(['1.2'])
  expect((await second.read({ id })).messages).toMatchObject([{ state: 'answered' }])
  expect(await act(second, 'claims', 'list')).toMatch(/^proj holds/)
})

test.each([
  ['nobody named', {}, 'shop'],
  ['has a name', { AGENT_HQ_NAME: 'ada' }, 'ada'],
])(
  'where each conversation has a server, the one in use has the mail of an agent that %s',
  async (_, env, name) => {
    const w = world()
    const open = (folder = 'shop') => inFolder(w, folder, { clientName: 'codex-mcp-client', env })
    const [old, fresh] = [await open(), await open()]
    await w.cli(['send', name, 'one'])
    expect((await fresh.read()).texts).toEqual(['one'])
    expect(await names(w)).toEqual([name])
    await w.cli(['send', name, 'two'])
    expect((await old.read()).texts).toEqual(['two'])
    await w.cli(['send', name, 'three'])
    const other = await open('other')
    expect((await other.read()).texts).toEqual([])
    await other.stop()
    await old.stop()
    await expect.poll(() => fresh.pushed(1)).toContain('three')
  },
)

const HEADLESS = { clientName: 'claude-code', env: { CLAUDE_CODE_ENTRYPOINT: 'sdk-cli' } }

test("a headless run takes neither the folder's name nor its mail, and can ask and be answered", async () => {
  const w = world()
  await (await inFolder(w, 'proj')).stop()
  await w.cli(['send', 'proj', 'for the agent'])
  const [run, lib] = await Promise.all([inFolder(w, 'proj', HEADLESS), w.agent('lib')])
  const asking = run.send('lib', 'Which version?', { wait_seconds: 50 })
  await lib.pushed(1)
  await lib.send(lib.pushes[0].meta.from, '1.2')
  expect((await asking).messages).toMatchObject([{ to: 'proj-headless', text: '1.2' }])
  await run.stop()
  expect(await names(w)).toEqual(['lib', 'proj'])
  expect((await (await inFolder(w, 'proj')).read()).texts).toEqual(['for the agent'])
})

test('where only listed agents may run, a headless run sends as the folder, and a named one is that agent', async () => {
  const w = world(listed('proj', 'lib'))
  await w.cli(['send', 'proj', 'for the agent'])
  const run = await inFolder(w, 'proj', HEADLESS)
  expect((await run.send('lib', 'done')).text).toMatch(/^queued /)
  expect((await run.read()).text).toMatch(/^standby: This headless run/)
  expect(run.pushes).toEqual([])
  expect((await (await w.agent('proj', HEADLESS)).read()).texts).toEqual(['for the agent'])
})
