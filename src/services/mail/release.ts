import { objection } from '#core/guardrails/admit.ts'
import { current, standing } from '#core/guardrails/ledger.ts'
import type { Message } from '#core/messages/message.ts'
import { pairKey } from '#core/names.ts'
import { isRefusal, type Refusal, refuse } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'
import type { Sent } from '#services/context/mail.ts'
import { findMessage, noteState } from '#services/history/lookup.ts'
import {
  countUnattended,
  findHeld,
  type Held,
  heldOn,
  heldRoutes,
  needsHuman,
  type Route,
  removeHeld,
  resetUnattended,
} from './held-store.ts'
import { sendTo } from './send-to.ts'

/** Runs `work` while nothing else settles mail that is held in that direction. Undefined if something does. */
function settling<T>(context: Context, { from, to }: Route, work: () => Promise<T>): Promise<T | undefined> {
  return context.jobs.exclusively(`held:${from}:${to}`, work)
}

/** Why a message that was sent with `later` cannot go now. Undefined if it can. */
export function delayOf(context: Context, message: Message): Refusal | undefined {
  const { from, to, fyi } = message
  const [{ rules }, now] = [context.config(), context.now()]
  const ledger = current(context.ledger.read(), rules, now)
  const pair = standing(ledger, pairKey(from, to), rules, now)
  if (!fyi && (!pair || pair.locked) && needsHuman(context, message))
    return refuse('not_allowed', `held mail has opened three exchanges in a row between ${from} and ${to}.`)
  return objection(ledger, message, rules, now)
}

/** Sends each message that was accepted with `later`, and whose way is open. Any process may do it. */
export async function releaseDue(context: Context): Promise<void> {
  const { agents } = context
  for (const route of heldRoutes(context, true)) {
    // The sender's machine keeps its budget. Another steps in only for a sender that has stopped.
    const isForHere =
      !agents.remoteMachine(route.from) || (!agents.isRunning(route.from) && !agents.remoteMachine(route.to))
    if (isForHere) await releaseIfDue(context, route)
  }
}

export async function releaseIfDue(context: Context, route: Route): Promise<void> {
  const due = (): Held | undefined => {
    const held = heldOn(context, route, true)
    return held && !delayOf(context, held.message) ? held : undefined
  }
  if (!due()) return
  await settling(context, route, async () => {
    const held = due()
    if (held) await release(context, held, false)
  })
}

/** The human's word lets it past the pair rule. A pause and the budget still hold. */
export async function deliverHeld(context: Context, { message }: Held): Promise<Sent | Refusal> {
  const result = await settling(context, message, async () => {
    const held = findHeld(context, message.id)
    return held && release(context, held, true)
  })
  return result ?? settledMeanwhile(message)
}

/** Undefined if an earlier attempt had settled it, and died before it could clear its place. */
async function release(context: Context, held: Held, granted: boolean): Promise<Sent | Refusal | undefined> {
  const { message } = held
  const { from, to, text, fyi } = message
  const isOver = wasSettled(context, message)
  const replyTo = message.replyTo === undefined ? undefined : findMessage(context, message.replyTo)
  const sent = isOver
    ? undefined
    : await sendTo(context, {
        from,
        to,
        text,
        replyTo,
        details: { fyi },
        held: message,
        later: true,
        granted,
      })
  if (isRefusal(sent)) return sent
  if (granted) await resetUnattended(context, message)
  else if (!fyi && sent?.opens !== false) await countUnattended(context, message)
  await removeHeld(context, held)
  return sent
}

function wasSettled(context: Context, { id, ts }: Message): boolean {
  if (context.mail.recover().some((owed) => owed.id === id)) return true
  for (const entry of context.journal.backward({ holding: `"id":"${id}"`, since: Date.parse(ts) })) {
    if (entry.type === 'message' || entry.type === 'state')
      return entry.type === 'message' || entry.state !== 'failed'
  }
  return false
}

/** Makes sure that a held message is never sent. False if it has been, or is on its way. */
export async function dropHeld(
  context: Context,
  held: Held,
  state: 'replaced' | 'withdrawn',
): Promise<boolean> {
  const drop = async (): Promise<boolean> => {
    const isDropped = !wasSettled(context, held.message) && (await removeHeld(context, held))
    if (isDropped) noteState(context, held.message.id, state)
    return isDropped
  }
  return (await settling(context, held.message, drop)) ?? false
}

export function settledMeanwhile({ id }: Message): Refusal {
  return refuse('conflict', `${id} is no longer held, or is being sent at this moment. See: agent-hq held`)
}
