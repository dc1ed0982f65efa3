import type { Message } from '#core/messages/message.ts'
import { isRefusal, type Refusal } from '#core/refusal.ts'
import { lookUp, resolve } from '#services/agents/directory.ts'
import type { Context } from '#services/context/context.ts'
import type { Outgoing, Sent } from '#services/context/mail.ts'
import { noteState } from '#services/history/lookup.ts'

/** Resolve the address, admit, record, deliver. A message that is `Sent` is on disk. */
export async function send(context: Context, outgoing: Outgoing): Promise<Sent | Refusal> {
  await lookUp(context, outgoing.to)
  const to = resolve(context, outgoing.to, outgoing.from)
  return isRefusal(to) ? to : sendTo(context, { ...outgoing, to })
}

/** `send`, to a name that has been resolved or comes from a stored message. */
export async function sendTo(context: Context, outgoing: Outgoing): Promise<Sent | Refusal> {
  const { to, replyTo } = outgoing
  const result = await context.mail.send(outgoing, context.peers)
  if (isRefusal(result)) return noteRefusal(context, outgoing, result)
  if (replyTo?.from === to) noteState(context, replyTo.id, 'answered')
  return result
}

/** Sends a message that goes to no mailbox, such as a room's post. It meets the same gate, and lives in the journal. */
export async function publish(context: Context, outgoing: Outgoing): Promise<Message | Refusal> {
  const result = await context.mail.publish(outgoing)
  return isRefusal(result) ? noteRefusal(context, outgoing, result) : result
}

function noteRefusal(context: Context, { from, to }: Outgoing, refusal: Refusal): Refusal {
  context.record({ type: 'refusal', from, to, code: refusal.refused })
  return refusal
}
