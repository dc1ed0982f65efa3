import { HUMAN } from '#core/names.ts'
import { MINUTE_MS } from '#core/time.ts'
import type { Context } from '#services/context/context.ts'
import { findMessage } from '#services/history/lookup.ts'
import { isAlive } from '#store/process.ts'

/** A healthy send is over well before this. */
const STALLED_MS = 3000

/** Delivers messages that were admitted, and whose sender then died or froze. */
export function finishAbandoned(context: Context): void {
  const { outbox } = context
  let admitted: Set<string> | undefined
  for (const draft of outbox.drafts()) {
    const alive = isAlive(draft)
    const now = context.localNow()
    const age = Math.abs(now - (outbox.writtenAt(draft) ?? now))
    if (alive && age < STALLED_MS) continue
    admitted ??= new Set(context.ledger.read().admitted?.map(({ id }) => id))
    const message = outbox.load(draft)
    const isLastLook = !alive && age > MINUTE_MS
    // The human's sends are not charged, and a ledger that was rebuilt knows of none, so the journal has a say too.
    const mayBeOwed = message && (admitted.has(draft.id) || message.from === HUMAN || isLastLook)
    const recorded = mayBeOwed && findMessage(context, message.id, Date.parse(message.ts))
    if (mayBeOwed && (recorded || admitted.has(draft.id))) {
      if (!recorded) context.journal.append({ type: 'message', ...message })
      outbox.store(draft, message.to, 'queued')
    } else if (isLastLook) {
      outbox.discard(draft)
    }
  }
}
