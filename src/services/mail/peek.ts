import type { Context } from '#services/context/context.ts'
import { type Deadline, withDeadline } from '#services/context/deadline.ts'
import { findMessage, type TrackedMessage } from '#services/history/lookup.ts'
import { notePeek } from './read-evidence.ts'
import { peek } from './unread.ts'

// One agent's mail, looked at from outside its session. Nothing here marks it read.

/** In a fleet, mail for an agent with no server running must be fetched. */
const FETCH_MS = 1000

/** Ids that are shown beside a running session may reach its model, and then prove nothing about its channel. */
export function noteShown(context: Context, name: string): void {
  if ((context.presences.live(name)?.pid ?? process.pid) !== process.pid) notePeek(context)
}

/** The oldest unread mail, as soon as there is any, and how much there is in all. */
export function awaitUnread(
  context: Context,
  name: string,
  most: number,
  deadline: Deadline,
): Promise<{ messages: TrackedMessage[]; unread: number }> {
  const mailbox = context.mailbox(name)
  return withDeadline(deadline, async (until) => {
    let wake = (): void => {}
    const stopWatching = mailbox.watch(() => wake())
    const timer = setInterval(() => wake(), FETCH_MS)
    until.addEventListener('abort', () => wake())
    try {
      for (;;) {
        await context.fleet?.mail.collect(name)
        const messages = peek(context, name, () => {}, most)
        if (messages.length > 0) noteShown(context, name)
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
export function ownMessage(context: Context, name: string, id: string): TrackedMessage | undefined {
  const found = findMessage(context, id)
  return found && [found.from, found.to].includes(name) ? found : undefined
}
