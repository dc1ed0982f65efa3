import type { Priority } from '../core/details.ts'
import type { Message } from '../core/message.ts'
import { NewerFormat } from '../store/format.ts'
import type { Slot } from '../store/mailbox.ts'
import { findMessage, noteState, type Tracked } from './history.ts'
import type { Office } from './office.ts'

export interface Stored {
  readonly slot: Slot
  readonly message: Message
}

/** One stored message. A damaged file is set aside, and replaced by the journal's copy if there is one. */
export function openMail(office: Office, owner: string, id: string): Stored | undefined {
  const mailbox = office.mailbox(owner)
  const found = mailbox.load(id)
  if (!found) return undefined
  const { slot, message } = found
  if (message?.id === id) return { slot, message }
  const copy = findMessage(office, id)
  mailbox.setAside(slot)
  if (!copy) return undefined
  const { state: _, ...restored } = copy
  mailbox.put(restored, slot.stage)
  return { slot, message: restored }
}

/** Opens each in turn. A file from a newer release is reported, and does not hold up the rest. */
export function* openEach(
  office: Office,
  owner: string,
  slots: readonly { readonly id: string }[],
  tooNew: (id: string, problem: string) => void,
): Generator<Stored> {
  for (const { id } of slots) {
    try {
      const stored = openMail(office, owner, id)
      if (stored) yield stored
    } catch (error) {
      if (!(error instanceof NewerFormat)) throw error
      tooNew(id, error.message)
    }
  }
}

/** Unread mail, oldest first, left unread. */
export function peek(
  office: Office,
  owner: string,
  warn: (problem: string) => void,
  most?: number,
): Tracked[] {
  const stored = openEach(office, owner, office.mailbox(owner).unread().slice(0, most), (_, problem) =>
    warn(problem),
  )
  return [...stored].map(({ slot, message }) => ({
    ...message,
    state: slot.stage === 'queued' ? 'queued' : 'pushed',
  }))
}

export function markRead(office: Office, owner: string, id: string, way?: 'channel'): void {
  const mailbox = office.mailbox(owner)
  const found = mailbox.load(id)
  if (found && mailbox.remove(found.slot)) noteState(office, id, 'read', way)
}

/** Normal for mail that cannot be read, which is reported elsewhere. */
export function priorityOf(office: Office, owner: string, id: string): Priority {
  const [stored] = openEach(office, owner, [{ id }], () => {})
  return stored?.message.priority ?? 'normal'
}
