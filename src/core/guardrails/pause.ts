import type { Ledger } from './ledger.ts'

/** Stands for every agent in the list of those paused. */
export const EVERYONE = '*'

export function isPaused({ paused = [] }: Pick<Ledger, 'paused'>, name: string): boolean {
  return paused.includes(EVERYONE) || paused.includes(name)
}

/** Resuming everyone also ends each single pause. */
export function withPause(ledger: Ledger, who: string, paused: boolean): Ledger {
  const others = who === EVERYONE && !paused ? [] : (ledger.paused ?? []).filter((name) => name !== who)
  return { ...ledger, paused: paused ? [...others, who] : others }
}
