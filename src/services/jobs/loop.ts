import { setTimeout as sleep } from 'node:timers/promises'

/** Mail moves on events. Rounds only mend what crashes and edits leave behind. */
export const ROUND_MS: number = 5000

/** How long a process waits before it looks again at a job that another leads. */
export const STANDBY_MS: number = 2000

/** How long a leader with nothing to do goes without looking at the registry. */
export const IDLE_MS: number = 10_000

/** Work in the background. */
export interface Job {
  /** The lead is taken before the agent's first send, so that no message slips past, and given up at the end. */
  readonly lease: { lead(): Promise<unknown>; resign(): Promise<void> }
  /** Does the next thing, and returns how long to pause after it. */
  step(signal: AbortSignal): Promise<number>
}

export interface Loop {
  /** Lets the step that is under way finish, so that a successor does not repeat it. */
  stop(): Promise<void>
}

export async function startLoop(job: Job, report: (problem: unknown) => void): Promise<Loop> {
  const stop = new AbortController()
  const { signal } = stop
  async function run(): Promise<void> {
    while (!signal.aborted) {
      const pause = await job.step(signal).catch((error: unknown) => {
        report(error)
        return IDLE_MS
      })
      await sleep(pause, undefined, { signal }).catch(() => {})
    }
    await job.lease.resign().catch(report)
  }
  await job.lease.lead().catch(report)
  const running = run()
  return {
    stop(): Promise<void> {
      stop.abort()
      return running
    },
  }
}
