import { expect, test } from 'vitest'
import { withDetachedClients } from '../support/program.ts'
import { entries } from '../support/session.ts'
import { CLI, world } from '../support/world.ts'
import { eachRelease, expectUndamaged, using } from './builds.ts'

eachRelease((release) => {
  function scene(skip) {
    const all = withDetachedClients(skip)
    const old = using(release, all.w)
    return { ...all, old, oldHq: (...args) => old.cli(args, { env: all.env }) }
  }

  test('an agent that the release started detached is seen and stopped by the current build', async ({
    skip,
  }) => {
    const { hq, oldHq, isUp } = scene(skip)
    expect((await oldHq('start', 'nova', '--tmux')).code).toBe(0)
    expect((await hq('screen', 'nova')).stdout).toBe('ready for work\n')
    expect((await hq('stop', 'nova')).code).toBe(0)
    expect(isUp('nova')).toBe(false)
  })

  test('an agent that the current build started detached is stopped by the release', async ({ skip }) => {
    const { hq, old, oldHq, isUp } = scene(skip)
    await hq('start', 'nova', '--tmux')
    expect((await oldHq('stop', 'nova')).code).toBe(0)
    expect(isUp('nova')).toBe(false)
    expectUndamaged(old)
  })

  test('doctor names an agent of the release, also under a name that the current build last held', async () => {
    const w = world()
    await (await w.agent('nova')).kill()
    await Promise.all([using(release, w).agent('nova'), w.agent('atlas')])
    expect((await w.cli(['doctor'])).stdout).toMatch(/version +nova still runs another version/)
  })

  if (!release.hasLaunches) return

  test('service status says that a supervisor of the release still runs', async () => {
    const w = world()
    const running = using(release, w).spawn(process.execPath, [CLI, 'supervise'])
    await expect.poll(() => running.stdout).toContain('Supervising')
    expect((await w.cli(['service', 'status'])).stdout).toContain('It still runs another version')
  })

  test('the release keeps all that the current build stored of a launch, and its stop is no crash', async ({
    skip,
  }) => {
    const { w, hq, env, oldHq } = scene(skip)
    await w.cli(['start', 'nova', '--tmux'], { env: { ...env, AGENT_HQ_NAME: 'lead' } })
    await w.context().profiles.setAside('nova', { client: 'claude-code', id: 'first', folder: w.dir })
    const stored = () => [w.json('launches/nova.json'), w.json('known/nova.json').setAside]
    const before = stored()
    expect((await oldHq('restart', 'nova')).code).toBe(0)
    expect(stored()).toEqual(before)
    await oldHq('stop', 'nova')
    expect((await hq('log')).stdout).not.toContain('crashed')
    expect((await hq('up', '--json')).json()).toMatchObject([{ result: 'left' }])
  })

  test('the supervisor takes over an agent that the release started, and sees its tmux server killed', async ({
    skip,
  }) => {
    const { w, env, oldHq, tmux } = scene(skip)
    await oldHq('start', 'nova', '--tmux')
    w.spawn(process.execPath, [CLI, 'supervise'], { env })
    await expect.poll(() => w.list('terminals')).toEqual(['nova.json'])
    process.kill(tmux.pane('nova').serverPid(), 'SIGKILL')
    await expect.poll(() => entries(w, 'back')).toHaveLength(1)
  })
})
