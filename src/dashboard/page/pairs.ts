import { pairKey } from '#core/names.ts'
import type { Snapshot } from '../snapshot.ts'

export interface Pair {
  readonly key: string
  readonly a: string
  readonly b: string
  readonly count: number
  readonly lastAt: string
}

/** Both directions together, the most recent first. */
export function pairsOf(routes: Snapshot['routes']): Pair[] {
  const pairs = new Map<string, Pair>()
  for (const { from, to, count, lastAt } of routes.toSorted((x, y) => y.lastAt.localeCompare(x.lastAt))) {
    const key = pairKey(from, to)
    const [a = '', b = ''] = key.split(':')
    const known = pairs.get(key)
    pairs.set(key, { key, a, b, count: count + (known?.count ?? 0), lastAt: known?.lastAt ?? lastAt })
  }
  return [...pairs.values()]
}
