import { appendFileSync, existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { outsideProgram } from '../support/outside.ts'
import { program, supervisor } from '../support/program.ts'
import { loginctl } from '../support/systemd.ts'
import { world } from '../support/world.ts'

test('install writes a unit that systemd accepts, with no secret, and doctor says what it would lack', async ({
  skip,
}) => {
  if (process.platform !== 'linux') skip('it needs systemd')
  const analyze = outsideProgram('systemd-analyze', skip)
  const w = world()
  // A program that notes its arguments stands for the manager. systemd.test.ts has the real one.
  const systemctl = program(w, 'systemctl')
  loginctl(w, 'Linger=yes')
  const home = w.folder('100% "my" $HOME')
  const env = { ...systemctl.env, AGENT_HQ_HOME: home, ANTHROPIC_API_KEY: 'SECRET' }
  const hq = (...args) => w.cli(args, { env })
  const { file } = (await hq('service', 'install', '--dry-run', '--json')).json()
  expect([existsSync(file), systemctl.started()]).toEqual([false, undefined])

  expect((await hq('service', 'install')).code).toBe(0)
  expect(systemctl.starts(undefined).map(({ args }) => args)).toContainEqual([
    '--user',
    'restart',
    expect.stringMatching(/^agent-hq-\w+\.service$/),
  ])
  expect(readFileSync(file, 'utf8')).not.toContain('SECRET')
  const verdict = await w.run(analyze, ['--user', 'verify', file], {
    env: { XDG_RUNTIME_DIR: w.folder('run') },
  })
  expect(verdict).toMatchObject({ code: 0, stderr: '' })
  expect((await hq('service', 'status', '--json')).json()).toMatchObject({
    installed: true,
    supervised: false,
  })

  program(w, 'claude')
  const launches = {
    nova: { launch: { folder: '.' } },
    atlas: { launch: { folder: '.', command: 'absent' } },
  }
  appendFileSync(join(home, 'agents.json'), JSON.stringify({ agents: launches }))
  const { stdout } = await hq('doctor')
  expect(stdout).toContain('the service cannot find absent, which atlas runs')
  expect(stdout).toContain('this shell has ANTHROPIC_API_KEY, and the service does not')
  appendFileSync(join(home, 'service.env'), 'ANTHROPIC_API_KEY=SECRET\n')
  expect((await hq('doctor')).stdout).not.toContain('ANTHROPIC_API_KEY')

  await hq('service', 'remove')
  expect([existsSync(file), systemctl.started().args[1]]).toEqual([false, 'disable'])
})

test('a manager that refuses is named with its reason', async () => {
  const w = world()
  const failing = 'console.error("Failed to connect to bus"); process.exit(1)'
  program(w, 'launchctl', failing)
  loginctl(w, 'Linger=yes')
  expect(await w.cli(['service', 'install'], program(w, 'systemctl', failing))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/is written, but .*Failed to connect to bus.*agent-hq supervise/),
  })
})

/** A world whose systemd does nothing. */
function onLinux(skip, lingering = 'Linger=yes') {
  if (process.platform !== 'linux') skip('it is about systemd')
  const w = world()
  const { env } = program(w, 'systemctl')
  loginctl(w, lingering)
  return { w, env, hq: (args, more = {}) => w.cli(args, { env: { ...env, ...more } }) }
}

test.for([
  ['Linger=no', /lingering is off.*\n.*loginctl enable-linger/],
  ['Failed to get user: User ID 1000 is not logged in or lingering', /lingering is off/],
  ['Failed to connect to bus', /unknown whether the service goes on/],
])('when loginctl says %j, install and doctor warn of it', async ([said, warning], { skip }) => {
  const { hq } = onLinux(skip, said)
  expect((await hq(['service', 'install'])).stdout).toContain('loginctl enable-linger')
  expect((await hq(['doctor'])).stdout).toMatch(warning)
})

test('in WSL, install says how to keep that running, and nothing of lingering that is on', async ({
  skip,
}) => {
  const { stdout } = await onLinux(skip).hq(['service', 'install'], { WSL_DISTRO_NAME: 'Ubuntu' })
  expect(stdout).toContain('instanceIdleTimeout=-1')
  expect(stdout).not.toContain('linger')
})

test("the SSH agent in service.env wins over the shell's", async ({ skip }) => {
  const { w, hq } = onLinux(skip)
  w.write('service.env', 'SSH_AUTH_SOCK=/chosen\n')
  const planned = await hq(['service', 'install', '--dry-run', '--json'], { SSH_AUTH_SOCK: '/of-the-shell' })
  expect(planned.json().content.match(/SSH_AUTH_SOCK.*/g)).toEqual(['SSH_AUTH_SOCK=/chosen"'])
})

test("doctor says that the service's Node is gone, before a reboot shows it", async ({ skip }) => {
  const { w, hq } = onLinux(skip)
  const link = join(w.folder('my bin'), 'node')
  symlinkSync(process.execPath, link)
  await hq(['service', 'install'])
  rmSync(link)
  expect((await hq(['doctor'])).stdout).toContain(`${link} is gone, so it cannot start`)
})

test('doctor names the agents and the supervisor that run another build, and no others', async ({ skip }) => {
  const scene = onLinux(skip)
  const { w, hq } = scene
  const running = supervisor(scene)
  await w.agents('nova', 'atlas')
  await expect.poll(() => running.stdout).toContain('Supervising')
  const outdated = async () =>
    (await hq(['doctor', '--json']))
      .json()
      .findings.flatMap(({ check, detail }) => (check === 'version' ? detail : []))
  expect(await outdated()).toEqual([])
  w.write('run/atlas.json', { ...w.json('run/atlas.json'), build: 'other' })
  const { report, ...rest } = w.json('supervisor.json')
  w.write('supervisor.json', { ...rest, report: { ...report, build: 'other' } })
  expect(await outdated()).toEqual([
    expect.stringMatching(/^atlas still runs another version/),
    expect.stringMatching(/^the supervisor still runs another version/),
  ])
})
