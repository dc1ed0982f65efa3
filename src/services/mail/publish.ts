import type { Message } from '#core/messages/message.ts'
import { isRefusal, type Refusal } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'
import { passGate } from './gate.ts'
import { compose, noteRefusal, type Outgoing, orAcross } from './send.ts'

/** Sends a message that goes to no mailbox, such as a room's post. It meets the same gate, and lives in the journal. */
export async function publish(context: Context, outgoing: Outgoing): Promise<Message | Refusal> {
  const result = await orAcross(context, outgoing, () => publishHere(context, outgoing))
  if (isRefusal(result)) return noteRefusal(context, outgoing, result)
  return 'message' in result ? result.message : result
}

async function publishHere(context: Context, outgoing: Outgoing): Promise<Message | Refusal> {
  const message = compose(context, outgoing, undefined)
  if (isRefusal(message)) return message
  const admitted = await passGate(context, message)
  if (isRefusal(admitted)) return admitted
  try {
    context.journal.append({ type: 'message', ...message }, { durable: true })
    return message
  } catch (error) {
    await admitted.refund()
    throw error
  }
}
