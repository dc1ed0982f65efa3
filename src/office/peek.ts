import { notePeek } from './evidence.ts'
import { findMessage, type Tracked } from './history.ts'
import { peek } from './mail.ts'
import type { Office } from './office.ts'
import { type Patience, withPatience } from './patience.ts'

// One agent's mail, looked at from outside its session. Nothing here marks it read.

/** In a fleet, mail for an agent with no server running must be fetched. */
const FETCH_MS = 1000

/** Ids that are shown beside a running session may reach its model, and then prove nothing about its channel. */
export function noteShown(office: Office, name: string): void {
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
