import { MINUTE_MS } from '#core/time.ts'

const QUICK_POSTS = 5
const QUICK_GAP_MS = 1000
const SLOW_GAP_MS = 4000

/** The posts of the last minute. Times in the future, left by a clock that was set back, are dropped. */
export function lastMinute(postedAt: readonly number[], now: number): number[] {
  return postedAt.filter((at) => at <= now && at > now - MINUTE_MS)
}

/** How long to hold the next post. A group takes 20 a minute, and this allows 19 with no long silence. */
export function paceDelay(postedAt: readonly number[], now: number): number {
  const recent = lastMinute(postedAt, now)
  const last = recent.at(-1)
  if (last === undefined) return 0
  return Math.max(0, last + (recent.length < QUICK_POSTS ? QUICK_GAP_MS : SLOW_GAP_MS) - now)
}

export function backoff(failures: number): number {
  return Math.min(500 * 2 ** failures, 30_000)
}
