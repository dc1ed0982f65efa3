import { MAX_UNREAD } from '#core/limits.ts'
import { type Details, type Message, nextId, textRefusal } from '#core/messages/message.ts'
import { HUMAN } from '#core/names.ts'
import { isRefusal, type Refusal, refuse } from '#core/refusal.ts'
import { iso } from '#core/time.ts'
import { resolve } from '#services/agents/directory.ts'
import type { Context } from '#services/context/context.ts'
import { noteState } from '#services/history/lookup.ts'
import type { Draft } from '#store/outbox.ts'
import { passGate } from './gate.ts'
import { finishAbandoned } from './recover.ts'

export interface Outgoing {
  readonly from: string
  /** As typed. */
  readonly to: string
  readonly text: string
  readonly replyTo?: Message | undefined
  readonly details?: Details | undefined
  /** See `Route.owed`. */
  readonly owed?: boolean
}

export interface Sent {
  readonly message: Message
  readonly state: 'pushed' | 'queued'
  /** Whether the recipient has a live process. With `queued`, that process did not take the message. */
  readonly running: boolean
  /** The recipient is up, and has no session to push to: it asks for its mail. */
  readonly polls?: boolean | undefined
  /** It went to another machine. With `held`, NATS failed at the last step, and it is still on this one. */
  readonly across?: { readonly machine: string | undefined; readonly held: boolean }
}

let lastId: string | undefined

/** Resolve the address, admit, record, deliver. A message that is `Sent` is on disk. */
export async function send(context: Context, outgoing: Outgoing): Promise<Sent | Refusal> {
  // The name may have joined a moment ago.
  if (context.fleet && isRefusal(resolve(context, outgoing.to))) await context.fleet.refresh()
  const to = resolve(context, outgoing.to, outgoing.from)
  return isRefusal(to) ? to : sendTo(context, { ...outgoing, to })
}

/** `send`, to a name that has been resolved or comes from a stored message. */
export async function sendTo(context: Context, outgoing: Outgoing): Promise<Sent | Refusal> {
  const { to, replyTo } = outgoing
  const result = await orAcross(context, outgoing, () => postHere(context, outgoing))
  if (isRefusal(result)) return noteRefusal(context, outgoing, result)
  if (replyTo?.from === to) noteState(context, replyTo.id, 'answered')
  return result
}

/** Sends through the fleet if the recipient is on another machine, and otherwise by `here`. */
export async function orAcross<T>(
  context: Context,
  outgoing: Outgoing,
  here: () => Promise<T | Refusal>,
): Promise<T | Sent | Refusal> {
  const mail = context.fleet?.mail
  if (!mail) return here()
  return mail.sendAs<T | Sent | Refusal>(outgoing.from, async () => {
    if (!mail.isAway(outgoing.to)) return here()
    const message = compose(context, outgoing, undefined)
    return isRefusal(message) ? message : mail.post(message, outgoing.owed)
  })
}

export function mailboxFull(to: string): Refusal {
  return refuse('mailbox_full', `${to} has ${MAX_UNREAD} unread messages. Send again once it has read some.`)
}

async function postHere(context: Context, outgoing: Outgoing): Promise<Sent | Refusal> {
  const { to, owed } = outgoing
  const mailbox = context.mailbox(to)
  const waiting = hasRoomForSure(context, to) ? [] : mailbox.slots()
  const message =
    waiting.length < MAX_UNREAD ? compose(context, outgoing, waiting.at(-1)?.id) : mailboxFull(to)
  if (isRefusal(message)) return message
  mailbox.checkWritable()
  return dispatch(context, message, owed)
}

export function noteRefusal(context: Context, { from, to }: Outgoing, refusal: Refusal): Refusal {
  context.journal.append({ type: 'refusal', ts: iso(context.now()), from, to, code: refusal.refused })
  return refusal
}

/** `newest` is the id that this one must sort after. */
export function compose(
  context: Context,
  { from, to, text, replyTo, details }: Outgoing,
  newest: string | undefined,
): Message | Refusal {
  const refusal = textRefusal(text, details)
  if (refusal) return refusal
  const now = context.now()
  lastId = nextId(now, Math.random(), [lastId, newest])
  const reply = replyTo && { replyTo: replyTo.id, thread: replyTo.thread ?? replyTo.id }
  return { id: lastId, from, to, ts: iso(now), text: text.toWellFormed(), ...reply, ...details }
}

/** Listing a long mailbox is slow, and one that was at most half full a second ago cannot be full now. */
function hasRoomForSure(context: Context, to: string): boolean {
  const contact = context.peers.contact(to)
  return contact !== undefined && contact.unread < MAX_UNREAD / 2 && performance.now() - contact.at < 1000
}

/** The draft comes first, so that a sender dying at any later step leaves enough for another to finish. */
async function dispatch(
  context: Context,
  message: Message,
  owed: boolean | undefined,
): Promise<Sent | Refusal> {
  const draft = context.outbox.write(message)
  const admitted = await passGate(context, { ...message, owed }, { draft }).catch((error: unknown) => {
    context.outbox.discard(draft)
    throw error
  })
  if (isRefusal(admitted)) {
    context.outbox.discard(draft)
    // What stands in the way may be a send that died part-way, and its recipient should get it.
    finishAbandoned(context)
    return admitted
  }
  try {
    // If this process froze here, another has recorded and stored the message by now.
    if (context.outbox.holds(draft)) context.journal.append({ type: 'message', ...message })
    return await deliver(context, message, draft)
  } catch (error) {
    if (context.outbox.discard(draft)) {
      noteState(context, message.id, 'failed')
      await admitted.refund()
    }
    throw error
  }
}

async function deliver(context: Context, message: Message, draft: Draft): Promise<Sent> {
  const peer =
    message.to === HUMAN
      ? undefined
      : (context.peers.contact(message.to)?.presence ?? context.presences.live(message.to))
  const outcome = peer ? await context.peers.deliver(peer, message, draft.pid) : 'absent'
  if (typeof outcome === 'object' && outcome.state)
    return { message, state: outcome.state, running: true, polls: outcome.polls }
  // A recipient that starts or thaws at this very moment is watching its mailbox, and finds it there.
  context.outbox.store(draft, message.to, 'queued')
  return { message, state: 'queued', running: outcome !== 'absent' }
}
