import { isDeepStrictEqual } from 'node:util'
import { isByPairRule } from '#core/guardrails/admit.ts'
import type { Message } from '#core/messages/message.ts'
import { HUMAN } from '#core/names.ts'
import { isRefusal, type Refusal } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'
import type { Outgoing, Sent } from '#services/context/mail.ts'
import { compose } from './compose.ts'
import { type Held, heldOn, needsHuman, putHeld, removeHeld, resetUnattended } from './held-store.ts'
import { dropHeld, releaseIfDue } from './release.ts'
import { sendTo } from './send-to.ts'
import { unansweredLines } from './unanswered.ts'

const LATER_HINT =
  'Your text is kept for the human. The one way to send it again is with later: true. It then goes by itself when the pair reopens.'

/** `sendTo` for an agent's own words, which are kept if the pair rule stops them. */
export async function sendOrHold(context: Context, outgoing: Outgoing): Promise<Sent | Refusal> {
  if (outgoing.from === HUMAN || outgoing.to === HUMAN) return sendTo(context, outgoing)
  // What was accepted earlier goes first, whether or not a round has come by since the pair reopened.
  const waiting = heldOn(context, outgoing, true)
  if (waiting) await releaseIfDue(context, outgoing).catch(() => {})
  const result = await sendTo(context, outgoing)
  if (!isRefusal(result)) return { ...result, notes: await afterSending(context, result).catch(() => []) }
  if (!isByPairRule(result)) return result
  const message = compose(context, outgoing, undefined)
  if (isRefusal(message)) return message
  if (outgoing.later) return accept(context, message)
  const isKept = await hold(context, { message, later: false }).catch(() => undefined)
  const [what, ...advice] = result.text.split('\n')
  const stands =
    result.refused === 'awaiting_reply' && unansweredLines(context, outgoing.from, outgoing.to)[0]
  return {
    ...result,
    text: [stands ? `${what} ${stands}` : what, ...advice, ...(isKept ? [LATER_HINT] : [])].join('\n'),
  }
}

/** The message has gone, so a failure here must not read as a failed send. */
async function afterSending(context: Context, { message, opens }: Sent): Promise<string[]> {
  if (opens) await resetUnattended(context, message)
  const notes: string[] = []
  for (const later of [false, true]) {
    const held = heldOn(context, message, later)
    // "On it" does not stand in for the real answer, nor the answer for a piece of news.
    if (!held || held.message.fyi !== message.fyi) continue
    if (await supersede(context, held)) notes.push(displaced(held.message))
  }
  return notes
}

async function accept(context: Context, written: Message): Promise<Sent> {
  const { message, earlier } = await hold(context, { message: written, later: true })
  const refused = heldOn(context, message, false)
  if (refused) await supersede(context, refused).catch(() => {})
  const when =
    untilOf(context, message) === 'human'
      ? 'Held mail has opened three exchanges in a row, so this one waits for the human, who has been told.'
      : `It goes to ${message.to} by itself when the pair reopens, even if you have stopped. Do not send it again.`
  return { message, state: 'held', running: false, notes: [when, ...(earlier ? [displaced(earlier)] : [])] }
}

function untilOf(context: Context, message: Message): 'human' | 'reopened' {
  return !message.fyi && needsHuman(context, message) ? 'human' : 'reopened'
}

/** Drops a held message for a newer one. True if it had been accepted, so that its sender must be told. */
async function supersede(context: Context, held: Held): Promise<boolean> {
  if (held.later) return dropHeld(context, held, 'replaced')
  if (await removeHeld(context, held)) context.record({ type: 'superseded', id: held.message.id })
  return false
}

function displaced({ id }: Message): string {
  return `It takes the place of your held message ${id}, which will not be sent.`
}

/** A repeat of what is held already changes nothing, so an agent that retries makes no noise. */
async function hold(
  context: Context,
  { message, later }: Held,
): Promise<{ message: Message; earlier?: Message | undefined }> {
  const there = heldOn(context, message, later)
  const words = ({ id: _, ts: __, ...rest }: Message): unknown => JSON.parse(JSON.stringify(rest))
  if (there && isDeepStrictEqual(words(there.message), words(message))) return { message: there.message }
  const isDropped = there !== undefined && (await supersede(context, there))
  await putHeld(context, { message, later })
  const { id, from, to } = message
  context.record({ type: 'held', id, from, to, until: later ? untilOf(context, message) : undefined })
  return { message, earlier: isDropped ? there.message : undefined }
}
