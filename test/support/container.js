import { spawnSync } from 'node:child_process'

const env = { PATH: '/usr/bin:/bin' }

/** Put before a command, this gives it process ids and a network of its own. */
export const IN_CONTAINER = ['unshare', '-rpfn', '--mount-proc', '--kill-child']

export function hasContainers() {
  const works = spawnSync(IN_CONTAINER[0], [...IN_CONTAINER.slice(1), 'true'], { env }).status === 0
  if (works) return true
  if (process.env.CI) throw new Error('namespaces cannot be made here, and CI may not skip their tests')
  console.warn('SKIPPED: containers need Linux, with unshare, and the right to make namespaces.')
  return false
}

/** Signals the command inside, since `unshare` passes no signal on. False if it is not running. */
export function signalInside(started, signal) {
  started.inside ||= Number(spawnSync('ps', ['-o', 'pid=', '--ppid', String(started.pid)], { env }).stdout)
  try {
    return started.inside > 0 && started.exitCode === null && process.kill(started.inside, signal)
  } catch {
    return false
  }
}
