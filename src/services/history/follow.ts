import type { Entry } from '#core/journal-entry.ts'
import type { Context } from '#services/context/context.ts'
import { type Deadline, withDeadline } from '#services/context/deadline.ts'
import type { Position } from '#store/journal.ts'

/** The first entry after a position that matches, as soon as it is written. Undefined if patience runs out. */
export function nextEntry(
  context: Context,
  from: Position,
  matches: (entry: Entry) => boolean,
  deadline: Deadline,
): Promise<Entry | undefined> {
  return withDeadline(deadline, async (until) => {
    let wake = (): void => {}
    const stopWatching = context.journal.watch(() => wake())
    until.addEventListener('abort', () => wake())
    try {
      for (let position = from; !until.aborted; ) {
        for (const { entry, after } of context.journal.after(position)) {
          position = after
          if (entry && matches(entry)) return entry
        }
        await new Promise<void>((resolve) => {
          wake = resolve
        })
      }
      return undefined
    } finally {
      stopWatching()
    }
  })
}
