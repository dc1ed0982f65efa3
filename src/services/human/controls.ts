import { current, standing, withExchange } from '#core/guardrails/ledger.ts'
import { withOneMoreRound } from '#core/guardrails/overrides.ts'
import { EVERYONE } from '#core/guardrails/pause.ts'
import { parseAddress } from '#core/messages/address.ts'
import { HUMAN, pairKey } from '#core/names.ts'
import { isRefusal, type Refusal, refuse } from '#core/refusal.ts'
import { resolve } from '#services/agents/directory.ts'
import type { Context } from '#services/context/context.ts'

// How the human steps in. Every interface calls these, and shows their `text`.

export interface Unlocked {
  readonly a: string
  readonly b: string
  /** False if the pair had no exchange to end. */
  readonly changed: boolean
}

/** Ends a pair's exchange or cooldown. Their hourly budgets stay as they are. */
export async function unlock(context: Context, first: string, second: string): Promise<Unlocked | Refusal> {
  // An exchange can outlive an agent's place in the registry.
  const inLedger = pairKey(parseAddress(first), parseAddress(second)) in context.ledger.read().exchanges
  const named = (typed: string): string | Refusal =>
    inLedger ? parseAddress(typed) : resolve(context, typed)
  const [a, b] = [named(first), named(second)]
  if (isRefusal(a)) return a
  if (isRefusal(b)) return b
  if (a === b || a === HUMAN || b === HUMAN) {
    return refuse('invalid_argument', 'only a pair of two different agents can be locked. Name both.')
  }
  const { rules } = context.config()
  const pair = pairKey(a, b)
  const changed = await context.ledger.update((ledger) => ({
    next: withExchange(ledger, pair, undefined),
    result: standing(ledger, pair, rules, context.now()) !== undefined,
  }))
  if (changed) context.record({ type: 'unlock', a, b })
  return { a, b, changed }
}

export function unlockedLine({ a, b, changed }: Unlocked): string {
  return changed ? `${a} and ${b} may write to each other again.` : `${a} and ${b} were not locked.`
}

/** Lifts the lock with that id for one message and its reply. It works once, and never on a later lock. */
export async function allowOneRound(
  context: Context,
  lock: string,
): Promise<{ from: string; to: string } | undefined> {
  const refused = findLock(context, lock)
  if (!refused) return undefined
  const { rules } = context.config()
  const changed = await context.ledger.update((ledger) => {
    const next = withOneMoreRound(current(ledger, rules, context.now()), refused, rules)
    return next ? { next, result: true } : { result: false }
  })
  if (!changed) return undefined
  context.record({ type: 'unlock', a: refused.from, b: refused.to, lock })
  return refused
}

function findLock(context: Context, id: string): { id: string; from: string; to: string } | undefined {
  for (const entry of context.journal.backward({ holding: `"${id}"` })) {
    if (entry.type === 'lock' && entry.id === id) return entry
  }
  return undefined
}

export interface Paused {
  /** An agent, or `*` for everyone. */
  readonly agent: string
  readonly paused: boolean
}

/** A paused agent still gets mail, and can write only to the human. Without a name, it is everyone. */
export async function setPaused(
  context: Context,
  typed: string | undefined,
  paused: boolean,
): Promise<Paused | Refusal> {
  const now = context.ledger.read().paused ?? []
  const name = typed === undefined ? EVERYONE : parseAddress(typed)
  const agent = name === EVERYONE || now.includes(name) ? name : resolve(context, name)
  if (isRefusal(agent)) return agent
  if (agent === HUMAN)
    return refuse('invalid_argument', 'the human is never paused. Name an agent, or nobody for all.')
  if (!paused && agent !== EVERYONE && now.includes(EVERYONE)) {
    return refuse('paused', 'everyone is paused. Resume without a name, then pause those who should stay so.')
  }
  await context.ledger.modify((ledger) => context.mail.withPause(ledger, agent, paused))
  context.record({ type: 'pause', agent, paused })
  return { agent, paused }
}

export function pausedLine({ agent, paused }: Paused): string {
  const who = agent === EVERYONE ? 'Everyone' : agent
  return paused ? `${who} is paused, and can write only to you.` : `${who} may write again.`
}
