import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { isAlive } from '#store/process.ts'
import { declared, program, supervisor, withDetachedClients } from '../support/program.ts'
import { ROOT } from '../support/world.ts'

// Node is told that it runs on macOS, and launchctl, security and caffeinate are stand-ins.

const LOCKED =
  'echo "security: SecKeychainCopySettings <NULL>: User interaction is not allowed." >&2; exit 36'

function mac(skip, registry = {}, { hasScreen = true } = {}) {
  const scene = withDetachedClients(skip, { restrictShell: true, ...registry })
  const { w } = scene
  const read = (name) => (existsSync(join(w.dir, name)) ? readFileSync(join(w.dir, name), 'utf8') : '')
  const launchd = () => JSON.parse(read('launchd.json') || '{}')
  function setScreen(hasScreen) {
    writeFileSync(join(w.dir, 'launchd.json'), JSON.stringify({ ...launchd(), hasScreen }))
    writeFileSync(join(w.folder('my bin'), 'security'), `#!/bin/sh\n${hasScreen ? '' : LOCKED}`, {
      mode: 0o755,
    })
  }
  setScreen(hasScreen)
  program(w, 'launchctl', `require(${JSON.stringify(join(ROOT, 'test/support/launchctl.cjs'))})`)
  const pid = () => Number(read('job.pid'))
  onTestFinished(async () => {
    if (!pid() || read('job.exit')) return
    process.kill(pid(), 'SIGTERM')
    await vi.waitUntil(() => read('job.exit'), { timeout: 20_000 })
  })
  const env = { ...scene.env, NODE_OPTIONS: `--require "${join(ROOT, 'test/support/as-macos.cjs')}"` }
  const hq = (...args) => w.cli(args, { env })
  const install = async () => (await hq('service', 'install', '--json')).json()
  return { ...scene, env, hq, install, pid, setScreen, job: () => launchd().job }
}

test('a second install waits for the old job to go, and tries again after error 5', async ({ skip }) => {
  const { install, pid } = mac(skip)
  await install()
  const old = pid()
  expect(await install()).toMatchObject({ state: 'running', problems: [] })
  expect([isAlive({ pid: old }), isAlive({ pid: pid() })]).toEqual([false, true])
})

test('a label that was once disabled is enabled', async ({ skip }) => {
  const { w, install } = mac(skip)
  writeFileSync(join(w.dir, 'launchd.json'), JSON.stringify({ hasScreen: true, isDisabled: true }))
  expect(await install()).toMatchObject({ state: 'running', problems: [] })
})

test("launchd's file does not throttle or end the agents, and text stays text in it", async ({ skip }) => {
  const { w, env } = mac(skip)
  const planned = await w.cli(['service', 'install', '--dry-run', '--json'], {
    env: { ...env, TZ: '</string>&' },
  })
  const { content } = planned.json()
  expect(content).toContain('<key>ProcessType</key><string>Interactive</string>')
  expect(content).toContain('<key>AbandonProcessGroup</key><true/>')
  expect(content).toContain('<key>TZ</key><string>&#60;/string&#62;&#38;</string>')
})

test('with nobody at the screen the job goes into user/, and it moves to gui/ after a login', async ({
  skip,
}) => {
  const { hq, install, job, setScreen, pid } = mac(skip, {}, { hasScreen: false })
  expect((await hq('service', 'install')).stdout).toMatch(/and started it\.\nNobody is logged in/)
  expect(job()).toMatch(/^user\//)
  setScreen(true)
  expect([(await install()).state, job()]).toEqual(['running', expect.stringMatching(/^gui\//)])
  await hq('service', 'remove')
  expect(isAlive({ pid: pid() })).toBe(false)
})

test('a job that is loaded and crashing is not called running, and its last words are shown', async ({
  skip,
}) => {
  const { w, hq } = mac(skip)
  w.write('service.env', 'AGENT_HQ_COOLDOWN_MS=soon\n')
  expect(await hq('service', 'install')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('AGENT_HQ_COOLDOWN_MS'),
  })
  expect((await hq('service', 'status')).stdout).toMatch(
    /launchd keeps starting it again, because it ends \(exit code 1\).*AGENT_HQ_COOLDOWN_MS.*supervisor\.log/s,
  )
})

test('install says so when a supervisor that was started by hand is in the way', async ({ skip }) => {
  const scene = mac(skip)
  const running = supervisor(scene)
  await expect.poll(() => running.stdout).toContain('Supervising')
  expect((await scene.install()).problems).toMatchObject([
    { level: 'warn', detail: expect.stringContaining('another supervisor') },
  ])
})

test('install and doctor name the folder that the shell can read and the service cannot', async ({
  skip,
}) => {
  const { w, hq, install } = mac(skip, declared({ atlas: {}, nova: { folder: '~/Documents/shop' } }))
  const detail = `the service could not read nova's folder ${w.folder('Documents/shop')} (EPERM).`
  expect((await install()).problems).toMatchObject([{ detail, remedy: expect.stringContaining('Privacy') }])
  expect((await hq('doctor')).stdout).toContain(detail)
})

test('install warns of a locked keychain, until the service has a token', async ({ skip }) => {
  const { w, install } = mac(skip, declared({ nova: {} }), { hasScreen: false })
  expect((await install()).problems).toMatchObject([{ check: 'keychain' }])
  w.write('service.env', 'CLAUDE_CODE_OAUTH_TOKEN=made-up\n')
  expect((await install()).problems).toEqual([])
})

test('a start over SSH warns of a locked keychain', async ({ skip }) => {
  const { w, env } = mac(skip, {}, { hasScreen: false })
  const started = await w.cli(['start', 'nova', '--tmux'], {
    env: { ...env, SSH_CONNECTION: '::1 1 ::1 22' },
  })
  expect(started).toMatchObject({ code: 0, stderr: expect.stringContaining('security unlock-keychain') })
})

test('keepAwake holds the Mac awake for as long as the registry asks', async ({ skip }) => {
  const scene = mac(skip, { keepAwake: true })
  const { w, hq } = scene
  expect((await hq('doctor')).stdout).toContain('"keepAwake" needs the supervisor')
  const watch = 'setInterval(() => process.kill(Number(process.argv[4]), 0), 100)'
  const caffeinate = program(w, 'caffeinate', watch)
  const { child } = supervisor(scene)
  await expect.poll(() => caffeinate.started()?.args).toEqual(['-s', '-w', String(child.pid)])
  w.write('agents.json', {})
  await expect.poll(() => isAlive({ pid: caffeinate.started().pid })).toBe(false)
})
