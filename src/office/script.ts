import { type Entry, messageOf } from '../core/entry.ts'
import type { MessageState } from '../core/message.ts'
import { HUMAN } from '../core/names.ts'
import { SCRIPT } from '../core/question.ts'
import { isRefusal, type Refusal } from '../core/refusal.ts'
import { notePeek } from './evidence.ts'
import { nextEntry } from './follow.ts'
import { findMessage, type Tracked } from './history.ts'
import { markRead } from './mail.ts'
import type { Office } from './office.ts'
import type { Patience } from './patience.ts'
import { escalateDue, type Said, sendOrAsk } from './questions.ts'
import type { Sent } from './send.ts'

const PROGRESS: readonly MessageState[] = ['queued', 'pushed', 'read', 'answered']

export interface Asked extends Sent {
  /** The recipient's next message to the sender that answers no other. Undefined if none comes in time. */
  reply(patience: Patience): Promise<Tracked | undefined>
  /** Whether the message gets to that state, or past it, in time. */
  reaches(state: MessageState, ms: number): Promise<boolean>
}

/** Sends for a caller that has no server of its own, and so hears the reply through the journal. */
export async function sendFromScript(office: Office, outgoing: Said): Promise<Asked | Refusal> {
  const { from } = outgoing
  // Otherwise an agent that lives only in scripts could not be answered.
  const isNew = from !== HUMAN && from !== SCRIPT && !office.profiles.has(from)
  if (isNew) await office.profiles.merge(from, {})
  const before = office.journal.end()
  const sent = await sendOrAsk(office, outgoing)
  if (isRefusal(sent)) {
    if (isNew && !office.presences.live(from)) office.profiles.forget(from)
    return sent
  }
  const { id, to, question } = sent.message
  return {
    ...sent,
    async reaches(state, ms): Promise<boolean> {
      const isThere = (reached: MessageState): boolean => PROGRESS.indexOf(reached) >= PROGRESS.indexOf(state)
      if (isThere(sent.state)) return true
      return (
        (await nextEntry(office, before, (e) => e.type === 'state' && e.id === id && isThere(e.state), {
          ms,
        })) !== undefined
      )
    },
    async reply(patience): Promise<Tracked | undefined> {
      const asked = new Set([id])
      function isReply(entry: Entry): boolean {
        if (entry.type === 'dismissed') return asked.has(entry.id)
        if (entry.type !== 'message') return false
        if (entry.escalates === id) asked.add(entry.id)
        if (entry.to !== from) return false
        if (entry.replyTo !== undefined) return asked.has(entry.replyTo)
        if (entry.from !== to) return false
        // A script acts on an answer, so a word that the human meant for something else must not pass for one.
        return !question || (to !== HUMAN && findMessage(office, id)?.state === 'read')
      }
      // The boss may have stopped, and then no agent is left to pass the question on.
      const passOn =
        question && to !== HUMAN ? setInterval(() => escalateDue(office).catch(() => {}), 1000) : undefined
      const entry = await nextEntry(office, before, isReply, patience).finally(() => clearInterval(passOn))
      if (entry?.type !== 'message') return undefined
      notePeek(office)
      // A running agent has yet to show the reply to its model.
      if (!office.presences.live(from)) await readOnceStored(office, from, entry.id)
      return findMessage(office, entry.id) ?? { ...messageOf(entry), state: 'queued' }
    },
  }
}

/** A message is recorded a moment before it is stored, so its draft may have to be stored first. */
export async function readOnceStored(office: Office, owner: string, id: string): Promise<void> {
  await office.fleet?.mail.collect(owner)
  const draft = office.outbox.drafts().find((other) => other.id === id)
  if (draft) office.outbox.store(draft, owner, 'queued')
  markRead(office, owner, id)
}
