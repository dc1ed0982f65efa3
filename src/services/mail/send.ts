import { isRefusal, type Refusal } from '#core/refusal.ts'
import { lookUp, resolve } from '#services/agents/directory.ts'
import type { Context } from '#services/context/context.ts'
import type { Outgoing, Sent } from '#services/context/mail.ts'
import { sendOrHold } from './hold.ts'

/** Resolve the address, admit, record, deliver. A message that is `Sent` is on disk. */
export async function send(context: Context, outgoing: Outgoing): Promise<Sent | Refusal> {
  await lookUp(context, outgoing.to)
  const to = resolve(context, outgoing.to, outgoing.from)
  return isRefusal(to) ? to : sendOrHold(context, { ...outgoing, to })
}
