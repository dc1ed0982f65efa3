import { DAY_MS } from '#core/time.ts'
import type { Context } from '#services/context/context.ts'
import { escalateDue } from '#services/human/questions.ts'
import { finishAbandoned } from '#services/mail/recover.ts'

/** What every agent that holds a name does for the state folder, once a round. */
export function housekeeping(context: Context): () => Promise<void> {
  let prunedAt = Number.NEGATIVE_INFINITY
  return async () => {
    finishAbandoned(context)
    await escalateDue(context)
    const uptime = performance.now()
    if (uptime - prunedAt < DAY_MS) return
    prunedAt = uptime
    // A clock that has jumped ahead since the start must not take the whole history with it.
    const now = Math.min(context.now(), performance.timeOrigin + uptime)
    context.journal.prune(now - context.config().retentionDays * DAY_MS)
  }
}
