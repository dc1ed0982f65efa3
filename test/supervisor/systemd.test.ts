import { existsSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { expect, test } from 'vitest'
import { isAlive } from '#store/process.ts'
import { outsideProgram } from '../support/outside.ts'
import { declared, withDetachedClients } from '../support/program.ts'
import { loginctl, userSystemd } from '../support/systemd.ts'

// These run under a real `systemd --user`. It has no journal and no logind.

async function booted(skip) {
  const scene = withDetachedClients(skip, { ...declared({ nova: {} }), restrictShell: true })
  const { w } = scene
  const systemd = userSystemd(w, skip)
  loginctl(w, 'Linger=yes')
  await systemd.boot()
  const env = { ...scene.env, ...systemd.env }
  const hq = (...args) => w.cli(args, { env })
  const status = async () => (await hq('service', 'status', '--json')).json()
  return { ...scene, systemd, env, hq, status }
}

test('an agent outlives a restart and a removal of the service, though all in its unit is ended', async ({
  skip,
}) => {
  const { w, hq, systemd, status, claude, isUp } = await booted(skip)
  // Debian 12's tmux does not tie its panes to the unit. This has the same effect.
  const more = w.folder('.config/systemd/user/agent-hq.service.d')
  writeFileSync(join(more, 'all.conf'), '[Service]\nKillMode=control-group\n')
  expect((await hq('service', 'install', '--json')).json()).toMatchObject({ state: 'running', problems: [] })
  await expect.poll(() => isUp('nova')).toBe(true)
  const { pid } = claude.started()

  await systemd.systemctl('restart', 'agent-hq')
  await expect.poll(status).toMatchObject({ state: 'running', outdated: false })
  await hq('service', 'remove')
  expect(await status()).toMatchObject({ installed: false, supervised: false })
  expect([isAlive({ pid }), isUp('nova'), claude.starts('nova').length]).toEqual([true, true, 1])
})

test('an agent is back after systemd has been shut down and started', async ({ skip }) => {
  const { hq, systemd, claude, isUp } = await booted(skip)
  await hq('service', 'install')
  await expect.poll(() => isUp('nova')).toBe(true)
  await systemd.halt()
  expect(isUp('nova')).toBe(false)
  await systemd.boot()
  await expect.poll(() => [isUp('nova'), claude.starts('nova').length]).toEqual([true, 2])
})

test.for([
  ['a fixed name', 'keyring/ssh', []],
  ["one login's name", 'ssh-AbCd/agent.7', [{ check: 'ssh', detail: expect.stringContaining('one login') }]],
])('an agent reaches the SSH agent whose socket has %s', async ([, path, problems], { skip }) => {
  const [agent, add] = ['ssh-agent', 'ssh-add'].map((name) => outsideProgram(name, skip))
  const { w, env, claude, isUp } = await booted(skip)
  const socket = join(w.folder(join(path, '..')), basename(path))
  w.spawn(agent, ['-D', '-a', socket])
  await expect.poll(() => existsSync(socket)).toBe(true)
  const installed = await w.cli(['service', 'install', '--json'], { env: { ...env, SSH_AUTH_SOCK: socket } })
  expect(installed.json().problems).toMatchObject(problems)
  await expect.poll(() => isUp('nova')).toBe(true)
  expect((await w.run(add, ['-l'], { env: claude.started().env })).stdout).toContain('has no identities')
})

test('install, status and doctor know a service that keeps failing', async ({ skip }) => {
  const { w, hq, status } = await booted(skip)
  w.write('service.env', 'AGENT_HQ_COOLDOWN_MS=soon\n')
  const crashing = 'systemd keeps starting it again, because it ends (exit code 1'
  expect(await hq('service', 'install')).toMatchObject({ code: 1, stderr: expect.stringContaining(crashing) })
  expect(await status()).toMatchObject({ state: 'crashing', active: false })
  expect((await hq('doctor')).stdout).toContain(crashing)
})
