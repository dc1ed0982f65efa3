import { HOUR_MS, MINUTE_MS } from '../time.ts'

/**
 * The last hour's sends as `[time of the latest, count]`, one entry a minute, so the size is bounded
 * however wide the budget. A minute's sends all expire with its latest, which errs on the strict side.
 */
export type Spending = [number, number][]

function sameMinute(a: number, b: number): boolean {
  return Math.floor(a / MINUTE_MS) === Math.floor(b / MINUTE_MS)
}

/** Drops what has expired. Times in the future, left by a clock that was set back, become now. */
export function recent(spending: Spending, now: number): Spending {
  return spending.filter(([at]) => at + HOUR_MS > now).map(([at, count]) => [Math.min(at, now), count])
}

export function spent(spending: Spending): number {
  return spending.reduce((sum, [, count]) => sum + count, 0)
}

export function spend(spending: Spending, now: number): Spending {
  const last = spending.at(-1)
  if (last && sameMinute(last[0], now)) return [...spending.slice(0, -1), [now, last[1] + 1]]
  return [...spending, [now, 1]]
}

export function unspend(spending: Spending, spentAt: number): Spending {
  const index = spending.findLastIndex(([at]) => sameMinute(at, spentAt))
  return spending
    .map(([at, count], i): [number, number] => [at, i === index ? count - 1 : count])
    .filter(([, count]) => count > 0)
}

/** When a used-up budget next has room. Undefined for a budget of nothing. */
export function roomAt(spending: Spending, budget: number): number | undefined {
  let left = spent(spending)
  for (const [at, count] of spending) {
    left -= count
    if (left < budget) return at + HOUR_MS
  }
  return undefined
}
