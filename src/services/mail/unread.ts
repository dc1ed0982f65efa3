import type { Priority } from '#core/messages/details.ts'
import type { Message } from '#core/messages/message.ts'
import type { Context } from '#services/context/context.ts'
import { findMessage, noteState, type TrackedMessage } from '#services/history/lookup.ts'
import { NewerFormat } from '#store/disk/format.ts'
import type { Slot } from '#store/mailbox.ts'

export interface StoredMessage {
  readonly slot: Slot
  readonly message: Message
}

/** One stored message. A damaged file is set aside, and replaced by the journal's copy if there is one. */
export function openMail(context: Context, owner: string, id: string): StoredMessage | undefined {
  const mailbox = context.mailbox(owner)
  const found = mailbox.load(id)
  if (!found) return undefined
  const { slot, message } = found
  if (message?.id === id) return { slot, message }
  const copy = findMessage(context, id)
  mailbox.setAside(slot)
  if (!copy) return undefined
  const { state: _, ...restored } = copy
  mailbox.put(restored, slot.stage)
  return { slot, message: restored }
}

/** Opens each in turn. A file from a newer release is reported, and does not hold up the rest. */
export function* openEach(
  context: Context,
  owner: string,
  slots: readonly { readonly id: string }[],
  tooNew: (id: string, problem: string) => void,
): Generator<StoredMessage> {
  for (const { id } of slots) {
    try {
      const stored = openMail(context, owner, id)
      if (stored) yield stored
    } catch (error) {
      if (!(error instanceof NewerFormat)) throw error
      tooNew(id, error.message)
    }
  }
}

/** Unread mail, oldest first, left unread. */
export function peek(
  context: Context,
  owner: string,
  warn: (problem: string) => void,
  most?: number,
): TrackedMessage[] {
  const stored = openEach(context, owner, context.mailbox(owner).unread().slice(0, most), (_, problem) =>
    warn(problem),
  )
  return [...stored].map(({ slot, message }) => ({
    ...message,
    state: slot.stage === 'queued' ? 'queued' : 'pushed',
  }))
}

export function markRead(context: Context, owner: string, id: string, way?: 'channel'): void {
  const mailbox = context.mailbox(owner)
  const found = mailbox.load(id)
  if (found && mailbox.remove(found.slot)) noteState(context, id, 'read', way)
}

/** Normal for mail that cannot be read, which is reported elsewhere. */
export function priorityOf(context: Context, owner: string, id: string): Priority {
  const [stored] = openEach(context, owner, [{ id }], () => {})
  return stored?.message.priority ?? 'normal'
}
