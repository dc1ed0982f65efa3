import { copyFileSync, existsSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { isAlive } from '#store/process.ts'
import { smallDisk } from '../support/disk.ts'
import { clientCode, declared, program, supervisor, withDetachedClients } from '../support/program.ts'
import { becomes, entries } from '../support/session.ts'
import { GROUP, OPERATOR, TOKEN, telegram } from '../support/telegram.ts'
import { CLI } from '../support/world.ts'

const log = async ({ hq }) =>
  (await hq('log')).stdout
    .replace(/^.*?\d\d:\d\d(:\d\d)? +/gm, '')
    .trim()
    .split('\n')
const failsOnSignal = ({ w }) =>
  program(w, 'claude', `process.on('SIGUSR2', () => process.exit(1)); ${clientCode(w)}`)

async function supervised(scene, count, env?) {
  const running = supervisor(scene, env)
  await expect.poll(() => running.stdout.match(/is up/g)).toHaveLength(count)
  return running
}

test('an agent whose tmux server is killed has crashed, and is restarted', async ({ skip }) => {
  const scene = withDetachedClients(skip, declared({ nova: {} }))
  await supervised(scene, 1)
  process.kill(scene.tmux.pane('nova').serverPid(), 'SIGKILL')
  await expect.poll(() => entries(scene.w, 'back')).toHaveLength(1)
  expect(await log(scene)).toEqual([
    'the supervisor started nova',
    'nova has crashed: its terminal was closed, or tmux was killed',
    'the supervisor recovered nova: its terminal was closed, or tmux was killed',
  ])
})

test('a server that is told to leave once tmux has gone knows of the crash, though the shell has yet to end', async ({
  skip,
}) => {
  const { w, hq } = withDetachedClients(skip)
  // The real one would take the shell with it too soon.
  const tmux = w.spawn('sleep', ['60'])
  program(
    w,
    'claude',
    `process.env.TMUX = process.env.TMUX.replace(/,\\d+,/, ',${tmux.child.pid},'); ${clientCode(w)}`,
  )
  await hq('start', 'nova', '--tmux')
  tmux.child.kill()
  await tmux.exited
  process.kill(w.json('run/nova.json').pid, 'SIGINT')
  await expect.poll(() => w.json('known/nova.json').activity.cause).toContain('tmux was killed')
})

test('a client that outlives its terminal is ended, and its agent restarted', async ({ skip }) => {
  const scene = withDetachedClients(skip, declared({ nova: {} }))
  const { w, tmux } = scene
  const stubborn = `process.on('SIGHUP', () => {}); for (const stream of [process.stdin, process.stdout]) stream.on('error', () => {})`
  const claude = program(w, 'claude', `${stubborn}; ${clientCode(w)}`)
  await supervised(scene, 1)
  const { pid } = claude.started()
  program(w, 'claude', clientCode(w))
  process.kill(tmux.pane('nova').serverPid(), 'SIGKILL')
  await expect.poll(() => entries(w, 'back')).toHaveLength(1)
  expect(isAlive({ pid })).toBe(false)
})

test('a crash waits for a mistake in the registry to be corrected, and the human is told of both', async ({
  skip,
}) => {
  const registry = declared({ nova: {} })
  const scene = withDetachedClients(skip, registry)
  const { w, signal, claude } = scene
  await supervised(scene, 1)
  w.write('agents.json', '{ "autoJoin": true,, }')
  signal('nova', 'SIGKILL')
  await expect
    .poll(() => entries(w, 'notice'))
    .toMatchObject([{ cause: expect.stringMatching(/registry is corrected: .*line 1/) }])
  expect([entries(w, 'notice')[0].recovering, claude.starts('nova').length]).toEqual([undefined, 1])
  w.write('agents.json', registry)
  await expect.poll(() => entries(w, 'back')).toHaveLength(1)
})

test('a supervisor that is told to end sees through the start that it has begun', async ({ skip }) => {
  const scene = withDetachedClients(skip, declared({ nova: {} }))
  const { w, signal } = scene
  const running = await supervised(scene, 1)
  const claude = program(w, 'claude', `setTimeout(() => { ${clientCode(w)} }, 1500)`)
  signal('nova', 'SIGKILL')
  await expect.poll(() => claude.starts('nova')).toHaveLength(2)
  running.child.kill('SIGTERM')
  await running.exited
  expect(entries(w, 'back')).toHaveLength(1)
})

test.for([[['start', 'nova', '--tmux']], [['up', 'nova'], declared({ nova: {} })]])(
  'an interrupted %j is no crash, and is in the log and remembered',
  async ([args, registry], { skip }) => {
    const scene = withDetachedClients(skip, registry)
    const { w, env, hq, isUp } = scene
    const claude = program(w, 'claude', `setTimeout(() => { ${clientCode(w)} }, 2000)`)
    const asked = w.spawn(process.execPath, [CLI, ...args], { env })
    await expect.poll(() => claude.starts('nova').length && w.json('terminals/nova.json').shell).toBeTruthy()
    asked.child.kill('SIGINT')
    await asked.exited
    await hq('log')
    await expect.poll(() => isUp('nova')).toBe(true)
    await expect.poll(() => log(scene)).toEqual(['the human started nova'])
    expect((await hq('restart', 'nova')).code).toBe(0)
  },
)

test("the supervisor takes none of the human's starts and restarts for a crash", async ({ skip }) => {
  const scene = withDetachedClients(skip, declared({ nova: {} }))
  const { w, hq } = scene
  const running = await supervised(scene, 1)
  program(w, 'claude', `setTimeout(() => { ${clientCode(w)} }, 1500)`)
  for (const command of ['restart', 'stop', 'up']) await hq(command, 'nova')
  expect([running.stdout.match(/is down.*/g), entries(w, 'notice')]).toEqual([null, []])
})

test('an exit with 1 is a crash with that code, with no supervisor and nobody looking', async ({ skip }) => {
  const scene = withDetachedClients(skip)
  const { w, hq, signal } = scene
  failsOnSignal(scene)
  await hq('start', 'nova', '--tmux')
  signal('nova', 'SIGUSR2')
  await becomes(w, 'nova', 'crashed')
  expect((await hq('status', 'nova', '--json')).json().cause).toBe('its client exited with code 1')
  expect(await log(scene)).toEqual([
    'the human started nova',
    'nova has crashed: its client exited with code 1',
  ])
})

test('the only agent tells the phone itself that its tmux server was killed', async ({ skip }) => {
  const t = await telegram()
  const { w, env, tmux } = withDetachedClients(skip)
  await w.cli(['start', 'nova', '--tmux'], { env: { ...env, ...t.env } })
  await w.cli(['send', 'nova', 'Hello'])
  await t.post(/Hello/)
  process.kill(tmux.pane('nova').serverPid(), 'SIGKILL')
  await t.post(/nova has crashed: its terminal was closed/)
})

test('the crash of the last agent offers no button, since nothing would hear it', async ({ skip }) => {
  const t = await telegram()
  const { w, env, tmux } = withDetachedClients(skip)
  w.write('agents.json', { telegram: { groupId: GROUP, operators: [OPERATOR.id], control: true } })
  await w.cli(['start', 'nova', '--tmux'], { env: { ...env, ...t.env, AGENT_HQ_TELEGRAM_TOKEN: TOKEN } })
  await w.cli(['send', 'nova', 'Hello'])
  await t.post(/Hello/)
  process.kill(tmux.pane('nova').serverPid(), 'SIGKILL')
  expect((await t.post(/nova has crashed.*nothing hears this chat/)).reply_markup).toBeUndefined()
})

test('a crash that nobody saw is not taken for the end of a later session in a terminal', async ({
  skip,
}) => {
  const scene = withDetachedClients(skip)
  const { w, hq, signal } = scene
  await hq('start', 'nova', '--tmux')
  signal('nova', 'SIGKILL')
  await becomes(w, 'nova', 'crashed')
  await (await w.agent('nova')).stop()
  expect((await hq('status', 'nova', '--json')).json().state).toBe('stopped')
  expect(await log(scene)).toEqual([
    'the human started nova',
    'nova has crashed: its client was killed (signal 9)',
  ])
})

test('a supervisor that is held up sees the same crash however late it looks, and a peer tells of it meanwhile', async ({
  skip,
}) => {
  const scene = withDetachedClients(skip, declared({ nova: {}, summit: {} }))
  const { w, signal, claude } = scene
  failsOnSignal(scene)
  const { child } = await supervised(scene, 2)
  child.kill('SIGSTOP')
  signal('nova', 'SIGUSR2')
  await expect
    .poll(() => entries(w, 'notice').filter(({ recovering }) => !recovering))
    .toMatchObject([{ agent: 'nova', kind: 'crashed', cause: 'its client exited with code 1' }])
  child.kill('SIGCONT')
  await expect.poll(() => claude.starts('nova')).toHaveLength(2)
})

test('the phone gets one quiet post for all who are back after a restart of the machine, and a sound for one that stays down', async ({
  skip,
}) => {
  const t = await telegram()
  const scene = withDetachedClients(skip, {
    ...declared({ atlas: {}, nova: {}, summit: { restart: false } }),
    telegram: { groupId: GROUP, operators: [OPERATOR.id], control: true },
  })
  const { w, tmux, signal, isUp } = scene
  const env = { AGENT_HQ_TELEGRAM_API: t.env.AGENT_HQ_TELEGRAM_API, AGENT_HQ_TELEGRAM_TOKEN: TOKEN }
  const names = ['atlas', 'nova', 'summit']
  const first = await supervised(scene, 3, env)
  const servers = names.map((name) => w.json(`run/${name}.json`).pid)
  first.child.kill('SIGKILL')
  for (const pid of servers) process.kill(pid, 'SIGSTOP')
  for (const pid of [...names.map((name) => tmux.pane(name).serverPid()), ...servers])
    process.kill(pid, 'SIGKILL')
  for (const name of names) {
    const terminal = w.json(`terminals/${name}.json`)
    w.write(`terminals/${name}.json`, {
      ...terminal,
      shell: { ...terminal.shell, namespace: 'another boot' },
    })
  }
  await expect.poll(() => names.some(isUp)).toBe(false)

  await supervised(scene, 3, env)
  await t.post(/back/)
  signal('summit', 'SIGKILL')
  await t.post(/has crashed/)
  expect(t.posts.map(({ text, disable_notification }) => [text, disable_notification === true])).toEqual([
    ['atlas, nova and summit are back. Each was down because its machine was restarted.', true],
    [expect.stringMatching(/^summit has crashed: its client was killed/), false],
  ])
})

test('a disk that is full as a client fails holds nothing up once there is room', async ({ skip }) => {
  const scene = withDetachedClients(skip)
  const { w, signal, claude, env } = scene
  const disk = await smallDisk(w, skip)
  const state = { AGENT_HQ_HOME: join(disk, 'state'), AGENT_HQ_REGISTRY: w.path('agents.json') }
  w.write('agents.json', declared({ nova: {} }))
  const fill = `try { require('fs').writeFileSync(${JSON.stringify(join(disk, 'filler'))}, Buffer.alloc(2 ** 20)) } catch {}`
  const running = await supervised(scene, 1, state)
  // The next client fills the disk and fails, while the supervisor has its lock.
  program(w, 'claude', `${fill}; process.exit(1)`)
  signal('nova', 'SIGKILL')
  await expect.poll(() => running.stdout + running.stderr).toContain('The disk is full')
  program(w, 'claude', clientCode(w))
  rmSync(join(disk, 'filler'))
  await expect.poll(() => running.stdout.match(/is up/g)).toHaveLength(2)
  const up = await w.cli(['up', '--json'], { env: { ...env, ...state } })
  expect([up.json()[0].result, claude.starts('nova').length]).toEqual(['running', 3])
})

test('what a dead client left running is ended, and nothing else', async ({ skip }) => {
  const scene = withDetachedClients(skip)
  const { w, hq, signal } = scene
  const pids = w.folder('pids')
  const command = `const { pid } = require('child_process').spawn('sleep', ['100'], { detached: true, stdio: 'ignore' })
    require('fs').writeFileSync(${JSON.stringify(pids)} + '/' + process.pid, String(pid))`
  const claude = program(w, 'claude', `${command}; ${clientCode(w)}`)
  const commandOf = (name, index) => ({ pid: Number(w.read(`../pids/${claude.starts(name)[index].pid}`)) })
  await Promise.all(['nova', 'summit'].map((name) => hq('start', name, '--tmux')))
  // A client that is stopped in good order decides for itself what outlives it.
  await hq('restart', 'nova')
  signal('nova', 'SIGKILL')
  await becomes(w, 'nova', 'crashed')
  await hq('up')
  signal('nova', 'SIGKILL')
  await becomes(w, 'nova', 'crashed')
  await hq('down', 'nova')
  const commands = [commandOf('nova', 0), commandOf('nova', 1), commandOf('nova', 2), commandOf('summit', 0)]
  const alive = commands.map(isAlive)
  for (const { pid } of commands.filter(isAlive)) process.kill(pid)
  expect(alive).toEqual([true, false, false, true])
})

test('what is still on its way out after a crash is ended before the next start', async ({ skip }) => {
  const { w, hq } = withDetachedClients(skip)
  // Like Codex's app-server, it ends its server first, and holds the conversation until it has gone itself.
  const lingers = `process.on('SIGHUP', () => {}); setTimeout(() => {}, 20_000)`
  const claude = program(w, 'claude', `${lingers}; ${clientCode(w)}`)
  await hq('start', 'nova', '--tmux')
  const [{ pid }] = claude.starts('nova')
  const server = w.json('run/nova.json')
  process.kill(server.pid)
  await expect.poll(() => isAlive({ pid: server.pid })).toBe(false)
  const activity = { state: 'crashed', since: Date.now(), cause: 'its client failed', pid: server.pid }
  await w.context().profiles.merge('nova', { activity })
  await hq('up')
  expect([claude.starts('nova').length, isAlive({ pid })]).toEqual([2, false])
  process.kill(claude.starts('nova')[1].pid)
})

test('after Node is upgraded under the supervisor, an agent returns with its server', async ({ skip }) => {
  const scene = withDetachedClients(skip, declared({ nova: {} }))
  const { w, env, claude, signal } = scene
  const [old, link] = [join(w.folder('cellar/bin'), 'node'), join(w.folder('my bin'), 'node')]
  copyFileSync(process.execPath, old)
  // Some builds of Node find their libraries from where the program is.
  symlinkSync(join(process.execPath, '../../lib'), join(w.dir, 'cellar/lib'))
  symlinkSync(old, link)
  const running = w.spawn(link, [CLI, 'supervise'], { env })
  await expect.poll(() => running.stdout).toContain('is up')
  for (const path of [old, link]) rmSync(path)
  symlinkSync(process.execPath, link)
  signal('nova', 'SIGKILL')
  await expect.poll(() => running.stdout.match(/is up/g)).toHaveLength(2)
  const config = claude.started().args.find((arg) => arg.startsWith('--mcp-config='))
  expect(existsSync(JSON.parse(config.slice('--mcp-config='.length)).mcpServers['agent-hq'].command)).toBe(
    true,
  )
})

test("a stranger that has the old client's process id keeps no agent from starting", async ({ skip }) => {
  const scene = withDetachedClients(skip, declared({ nova: {} }))
  const { w, hq } = scene
  const before = await w.agent('nova', { clientName: 'claude-code' })
  await expect.poll(() => w.json('run/nova.json').client).toBeDefined()
  await before.kill()
  const stranger = w.spawn('sleep', ['100']).child.pid
  // Without a boot id, its start is a time, and here one from before this machine's boot.
  const { started, ...presence } = w.json('run/nova.json')
  w.write('run/nova.json', {
    ...presence,
    parent: stranger,
    started: started.startsWith('@') ? '@1000' : '1',
  })
  expect((await hq('up', '--json')).json()).toMatchObject([{ result: 'started' }])
  expect(isAlive({ pid: stranger })).toBe(true)
})
