import type { Entry } from '#core/journal-entry.ts'
import type { Context } from '#services/context/context.ts'
import { type Deadline, waitFor } from '#services/context/deadline.ts'
import type { Feed } from '#services/context/jobs.ts'
import type { Position } from '#store/journal-position.ts'

/** The first entry after a position that matches, as soon as it is written. Undefined at the deadline. */
export function nextEntry(
  context: Context,
  from: Position,
  matches: (entry: Entry) => boolean,
  deadline: Deadline,
): Promise<Entry | undefined> {
  let position = from
  function look(): Entry | undefined {
    for (const { entry, after } of context.journal.after(position)) {
      position = after
      if (entry && matches(entry)) return entry
    }
    return undefined
  }
  return waitFor(deadline, (changed) => context.journal.watch(changed), look)
}

export function journalFeed(context: Context): Feed {
  return {
    end: () => context.journal.end(),
    after: async (position) => context.journal.after(position),
    wait: (position, matters, deadline) => nextEntry(context, position, matters, deadline),
  }
}
