import type { Entry } from '../core/entry.ts'
import type { Position } from '../store/journal.ts'
import { notePeek } from './evidence.ts'
import { nextEntry } from './follow.ts'
import { findMessage, type Tracked } from './history.ts'
import { IDLE_MS } from './loop.ts'
import { peek } from './mail.ts'
import type { Office } from './office.ts'
import { type Patience, withPatience } from './patience.ts'

// One agent's mail, looked at from outside its session. Nothing here marks it read.

/** In a fleet, mail for an agent with no server running must be fetched. */
const FETCH_MS = 1000

/** Ids that are shown beside a running session may reach its model, and then prove nothing about its channel. */
function noteShown(office: Office, name: string): void {
  if ((office.presences.live(name)?.pid ?? process.pid) !== process.pid) notePeek(office)
}

/** The oldest unread mail, as soon as there is any, and how much there is in all. */
export function awaitUnread(
  office: Office,
  name: string,
  most: number,
  patience: Patience,
): Promise<{ messages: Tracked[]; unread: number }> {
  const mailbox = office.mailbox(name)
  return withPatience(patience, async (until) => {
    let wake = (): void => {}
    const stopWatching = mailbox.watch(() => wake())
    const timer = setInterval(() => wake(), FETCH_MS)
    until.addEventListener('abort', () => wake())
    try {
      for (;;) {
        await office.fleet?.mail.collect(name)
        const messages = peek(office, name, () => {}, most)
        if (messages.length > 0) noteShown(office, name)
        if (messages.length > 0 || until.aborted) return { messages, unread: mailbox.unread().length }
        await new Promise<void>((resolve) => {
          wake = resolve
        })
      }
    } finally {
      stopWatching()
      clearInterval(timer)
    }
  })
}

/** A message that the agent sent or was sent. */
export function ownMessage(office: Office, name: string, id: string): Tracked | undefined {
  const found = findMessage(office, id)
  return found && [found.from, found.to].includes(name) ? found : undefined
}

export interface OwnEvent {
  readonly entry: Extract<Entry, { type: 'message' | 'state' }>
  /** Where to go on from, after this one. */
  readonly cursor: string
}

function positionAt(office: Office, cursor: string | undefined): Position {
  const end = office.journal.end()
  const [, day, offset] = /^(\d{4}-\d\d-\d\d):(\d+)$/.exec(cursor ?? '') ?? []
  if (day === undefined) return end
  return {
    ...Object.fromEntries(Object.entries(end).filter(([other]) => other < day)),
    [day]: Number(offset),
  }
}

/** The agent's messages and their changes of state, from a cursor or from now, until the signal aborts. */
export function ownEvents(
  office: Office,
  name: string,
  cursor: string | undefined,
  signal: AbortSignal,
): AsyncIterable<OwnEvent> {
  let position = positionAt(office, cursor)
  const isOwn = (entry: Entry | undefined): entry is OwnEvent['entry'] =>
    entry?.type === 'message'
      ? [entry.from, entry.to].includes(name)
      : entry?.type === 'state' && ownMessage(office, name, entry.id) !== undefined
  return (async function* (): AsyncGenerator<OwnEvent> {
    while (!signal.aborted) {
      for (const { entry, after, place } of office.journal.after(position)) {
        position = after
        if (!isOwn(entry)) continue
        noteShown(office, name)
        yield { entry, cursor: `${place.day}:${after[place.day]}` }
      }
      await nextEntry(office, position, () => true, { ms: IDLE_MS, signal })
    }
  })()
}
