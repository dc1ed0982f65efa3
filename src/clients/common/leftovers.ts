import { setTimeout as sleep } from 'node:timers/promises'
import { LAUNCH_ID } from '#config/launch-variables.ts'
import { isAlive, ownerOf } from '#store/process.ts'
import { ancestors, processesWith } from './processes.ts'

const GRACE_MS = 2000

/**
 * Ends what a dead client has left running, such as a command of its model's. Those have its launch's id in their
 * environment. A tmux server and whatever has a terminal may be a person's by now, and are left alone.
 */
export async function endLeftovers(launchId: string): Promise<void> {
  const own = [process.pid, ...ancestors()]
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    const left = processesWith(LAUNCH_ID, launchId)
      .filter(({ pid, tty, args }) => !own.includes(pid) && !tty && !/(^|\/)tmux\b/.test(args[0] ?? ''))
      .map(({ pid }) => ownerOf(pid))
    for (const { pid } of left) {
      try {
        process.kill(pid, signal)
      } catch {
        // It has gone meanwhile.
      }
    }
    for (let waited = 0; waited < GRACE_MS && left.some(isAlive); waited += 50) await sleep(50)
    if (left.length === 0) return
  }
}
