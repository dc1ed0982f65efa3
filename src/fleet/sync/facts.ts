import * as z from 'zod'
import { recent, type Spending } from '#core/guardrails/budget.ts'
import { type Exchange, type Ledger, withExchange } from '#core/guardrails/ledger.ts'
import { withPause } from '#core/guardrails/pause.ts'

// A fleet keeps the guardrail state as small facts, a key each: one pair's exchange, one budget, one pause.
// Each machine's ledger is a working copy of them, so that its agents can go on while NATS is down. The
// ledger's `bases` note what NATS last held for each key, and whatever differs from that is still to be sent.
// The count of `fyi` messages is not shared, so it starts anew when an agent moves to another machine.

/** `pair:nova:summit`, `budget:nova:agents` or `pause:nova`. */
export type FactKey = string

export const FACT_KINDS: readonly string[] = ['pair', 'budget', 'pause']

const exchangeSchema = z.looseObject({ count: z.number(), from: z.string(), at: z.number(), id: z.string() })
const budgetSchema = z.object({
  spending: z.array(z.tuple([z.number(), z.number()])),
  notice: z.string().optional(),
})

export const factSchema = z.object({
  /** The time of the latest send that it knows of. Of two rival changes, the one that knows more wins. */
  at: z.number(),
  /** Missing for an exchange or a pause that has been ended. */
  value: z.union([exchangeSchema, budgetSchema, z.literal(true)]).optional(),
})

type Value = Exchange | { readonly spending: Spending; readonly notice?: string | undefined } | true

export interface Fact {
  readonly at: number
  readonly value?: Value | undefined
}

/** A fact at a revision of its key. */
export interface Known extends Fact {
  readonly revision: number
}

export function isExchange(value: Value | undefined): value is Exchange {
  return typeof value === 'object' && 'count' in value
}

function split(key: FactKey): [kind: string, name: string] {
  const at = key.indexOf(':')
  return [key.slice(0, at), key.slice(at + 1)]
}

function baseOf(ledger: Ledger, key: FactKey): Known | undefined {
  return ledger.bases?.[key] as Known | undefined
}

function valueIn(ledger: Ledger, key: FactKey): Value | undefined {
  const [kind, name] = split(key)
  if (kind === 'pair') return ledger.exchanges[name]
  if (kind === 'pause') return ledger.paused?.includes(name) || undefined
  const spending = ledger.budgets[name]
  return spending && { spending, notice: ledger.budgetNotices?.[name] }
}

function withValue(ledger: Ledger, key: FactKey, value: Value | undefined): Ledger {
  const [kind, name] = split(key)
  if (kind === 'pair') return withExchange(ledger, name, isExchange(value) ? value : undefined)
  if (kind === 'pause') {
    // Resuming everyone ends each single pause too, but those come as facts of their own.
    const others = (ledger.paused ?? []).filter((other) => other !== name)
    return value ? withPause(ledger, name, true) : { ...ledger, paused: others }
  }
  const { spending = [], notice = undefined } = typeof value === 'object' && !isExchange(value) ? value : {}
  const { [name]: _, ...notices } = ledger.budgetNotices ?? {}
  return {
    ...ledger,
    budgets: { ...ledger.budgets, [name]: spending },
    budgetNotices: notice ? { ...notices, [name]: notice } : notices,
  }
}

/** What must be equal for two values to be the same fact. Time alone changes nothing. */
function fingerprint(value: Value | undefined, now: number): string {
  if (typeof value !== 'object') return String(value)
  if (isExchange(value)) return [value.id, value.count, value.from, value.notice].join()
  const counts = recent(value.spending, now).map(([, count]) => count)
  return counts.length === 0 ? 'undefined' : [...counts, value.notice].join()
}

/** This machine's own change to a key, if it has one that NATS does not. */
export function changeTo(ledger: Ledger, key: FactKey, now: number): Fact | undefined {
  const [base, value] = [baseOf(ledger, key), valueIn(ledger, key)]
  // A command counts even if it changed nothing here, since NATS may have moved on unseen.
  const orderedAt = ledger.pausesAt?.[key]
  if (orderedAt !== undefined && orderedAt > (base?.at ?? 0)) return { at: orderedAt, value }
  if (fingerprint(value, now) === fingerprint(base?.value, now)) return undefined
  if (typeof value !== 'object') return { at: value ? now : (base?.at ?? 0), value }
  const latest = isExchange(value) ? value.at : (value.spending.at(-1)?.[0] ?? 0)
  return { at: Math.max(latest, base?.at ?? 0), value }
}

export function changedKeys(ledger: Ledger, now: number): FactKey[] {
  const bucket = new Set([
    ...(ledger.paused ?? []).map((name) => `pause:${name}`),
    ...Object.keys({ ...ledger.pausesAt, ...ledger.bases }),
    ...Object.keys(ledger.exchanges).map((pair) => `pair:${pair}`),
    ...Object.keys(ledger.budgets).map((budget) => `budget:${budget}`),
  ])
  return [...bucket].filter((key) => changeTo(ledger, key, now))
}

/** `withPause`, noting when, so that of two commands on machines that are apart the later wins. */
export function withPauseAt(ledger: Ledger, who: string, paused: boolean, now: number): Ledger {
  const next = withPause(ledger, who, paused)
  const ended = (ledger.paused ?? []).filter((name) => !next.paused?.includes(name))
  const times = [who, ...ended].map((name) => [
    `pause:${name}`,
    Math.max(now, (baseOf(ledger, `pause:${name}`)?.at ?? 0) + 1),
  ])
  return { ...next, pausesAt: { ...ledger.pausesAt, ...Object.fromEntries(times) } }
}

/** Notes that NATS holds this, and leaves the working copy as it is. */
export function withBase(ledger: Ledger, key: FactKey, known: Known): Ledger {
  const isNewer = known.revision > (baseOf(ledger, key)?.revision ?? 0)
  return isNewer ? { ...ledger, bases: { ...ledger.bases, [key]: known } } : ledger
}

/**
 * Takes in what NATS holds. A change made here stays if it knows of a later send, or ends what the other
 * only marks.
 */
export function absorb(ledger: Ledger, key: FactKey, known: Known, now: number): Ledger {
  const noted = withBase(ledger, key, known)
  if (noted === ledger) return ledger
  const own = changeTo(ledger, key, now)
  const keepsOwn = own && (own.at > known.at || (own.at === known.at && own.value === undefined))
  return keepsOwn ? noted : withValue(noted, key, known.value)
}

/** A pair's fact without a message that took its turn and was never sent. `before` is the exchange that it found. */
export function withoutTurn(fact: Fact, id: string, before: Exchange | undefined, now: number): Fact {
  const { value } = fact
  if (!isExchange(value)) return fact
  if (value.id === id) return { at: now, value: before }
  if (value.follows !== id) return fact
  // What was counted as its reply opens the exchange instead.
  const { follows: _, notice: __, ...rest } = value
  return { at: now, value: { ...rest, count: Math.max(1, value.count - 1) } }
}
