import type { Ledger } from '#core/guardrails/ledger.ts'
import type { Message } from '#core/messages/message.ts'
import { HUMAN } from '#core/names.ts'
import { DAY_MS, MINUTE_MS } from '#core/time.ts'
import type { Context } from '#services/context/context.ts'
import { findMessage } from '#services/history/lookup.ts'
import { isAlive, isVisible } from '#store/process.ts'
import { restoreDraft } from './restore-draft.ts'

/** A healthy send is over well before this. */
const STALLED_MS = 3000
const DISCARD_MS = MINUTE_MS

/** Delivers messages that were admitted, and whose sender then died or froze. */
export function finishAbandoned(context: Context): void {
  const { outbox } = context
  let admitted: Ledger['admitted']
  for (const draft of outbox.drafts()) {
    const now = context.localNow()
    const age = Math.abs(now - (outbox.writtenAt(draft) ?? now))
    // The id may be from another namespace, so it only hastens what is safe to do to a live sender too.
    const seemsAlive = isAlive(draft)
    if (seemsAlive && age < STALLED_MS) continue
    admitted ??= context.ledger.read().admitted ?? []
    const admission = admitted.find(({ id }) => id === draft.id)
    if (admission && !isVisible(admission) && age < STALLED_MS) continue
    const { message, restorable } = outbox.load(draft) ?? {}
    // A container's process 1 always seems alive, and each draft that stays costs a look through the journal.
    const isLastLook = age > (seemsAlive && !restorable ? DAY_MS : DISCARD_MS)
    // One that its sender had yet to write was never admitted, and is not worth that look either.
    const mayBeDamaged = !message && (admission || !seemsAlive || isLastLook || !outbox.isEmpty(draft))
    if (mayBeDamaged && restoreDraft(context, draft, isLastLook)) continue
    // The human's sends are not charged, and a ledger that was rebuilt knows of none, so the journal has a say too.
    const mayBeOwed = message && (admission || message.from === HUMAN || age > DISCARD_MS)
    const recorded = mayBeOwed && findMessage(context, message.id, Date.parse(message.ts))
    if (mayBeOwed && (recorded || admission)) {
      if (!recorded) context.journal.append({ type: 'message', ...message })
      outbox.store(draft, message.to, 'queued')
    } else if (isLastLook) {
      outbox.discard(draft)
    }
  }
}

/** For a sender that was frozen for so long that its draft may have been taken for a dead one's. */
export function restoreIfDiscarded(context: Context, message: Message): void {
  const sentAt = Date.parse(message.ts)
  if (Math.abs(context.now() - sentAt) < DISCARD_MS / 2) return
  const recorded = findMessage(context, message.id, sentAt)
  if (!recorded) context.journal.append({ type: 'message', ...message })
  if ((recorded?.state ?? 'queued') === 'queued') context.mailbox(message.to).put(message, 'queued')
}
