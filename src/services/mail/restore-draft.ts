import { DAY_MS } from '#core/time.ts'
import type { Context } from '#services/context/context.ts'
import { findMessage } from '#services/history/lookup.ts'
import { readRecord, UNREADABLE } from '#store/disk/files.ts'
import { setAside } from '#store/disk/format.ts'
import type { Draft } from '#store/outbox.ts'

/**
 * Deals with a draft that holds no message. The journal's copy is delivered in its place, and it is set aside.
 * False if it is left alone: its sender may still finish it, or it was only partly written and never sent.
 */
export function restoreDraft(context: Context, draft: Draft, isLastLook: boolean): boolean {
  const path = context.outbox.pathOf(draft)
  const record = readRecord(path)
  if (record === undefined) return false
  const writtenAt = context.outbox.writtenAt(draft)
  const copy = findMessage(context, draft.id, writtenAt && writtenAt - DAY_MS)
  // A dead link has no age, so it would never get a last look.
  const isHopeless = record === UNREADABLE && (isLastLook || writtenAt === undefined)
  if (!copy && !isHopeless) return false
  // As with storing it, only one process can move the draft, so the message cannot come twice.
  if (setAside(context.settings.home, path) && copy?.state === 'queued') {
    const { state: _, ...message } = copy
    context.mailbox(message.to).put(message, 'queued')
  }
  return true
}
