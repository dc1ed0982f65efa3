import type { Message } from '../core/message.ts'
import { isRefusal, type Refusal } from '../core/refusal.ts'
import { pass } from './gate.ts'
import type { Office } from './office.ts'
import { compose, noteRefusal, type Outgoing, orAcross } from './send.ts'

/** Sends a message that goes to no mailbox, such as a room's post. It meets the same gate, and lives in the journal. */
export async function publish(office: Office, outgoing: Outgoing): Promise<Message | Refusal> {
  const result = await orAcross(office, outgoing, () => publishHere(office, outgoing))
  if (isRefusal(result)) return noteRefusal(office, outgoing, result)
  return 'message' in result ? result.message : result
}

async function publishHere(office: Office, outgoing: Outgoing): Promise<Message | Refusal> {
  const message = compose(office, outgoing, undefined)
  if (isRefusal(message)) return message
  const admitted = await pass(office, message)
  if (isRefusal(admitted)) return admitted
  try {
    office.journal.append({ type: 'message', ...message }, { durable: true })
    return message
  } catch (error) {
    await admitted.refund()
    throw error
  }
}
