import { DAY_MS, HOUR_MS } from '#core/time.ts'
import type { Context } from '#services/context/context.ts'
import { escalateDue } from '#services/human/questions.ts'
import { removeExpired } from '#services/mail/held-store.ts'
import { finishAbandoned } from '#services/mail/recover.ts'
import { releaseDue } from '#services/mail/release.ts'

/** What every agent that holds a name does for the state folder, once a round. */
export function housekeeping(context: Context): () => Promise<void> {
  let prunedAt = Number.NEGATIVE_INFINITY
  let expiredAt = Number.NEGATIVE_INFINITY
  return async () => {
    finishAbandoned(context)
    await escalateDue(context)
    await releaseDue(context)
    const uptime = performance.now()
    if (uptime - expiredAt >= HOUR_MS) {
      expiredAt = uptime
      await removeExpired(context)
    }
    if (uptime - prunedAt < DAY_MS) return
    prunedAt = uptime
    // A clock that has jumped ahead since the start must not take the whole history with it.
    const now = Math.min(context.now(), performance.timeOrigin + uptime)
    context.journal.prune(now - context.config().retentionDays * DAY_MS)
  }
}
