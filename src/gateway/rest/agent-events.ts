import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Entry } from '#core/journal-entry.ts'
import { iso } from '#core/time.ts'
import type { Context } from '#services/context/context.ts'
import { nextEntry } from '#services/history/follow.ts'
import { IDLE_MS } from '#services/jobs/loop.ts'
import { noteShown, ownMessage } from '#services/mail/peek.ts'
import { daysIn, type Position, positionOf, reachedIn } from '#store/journal-position.ts'

/** Catching up on a long journal lets others have a turn this often. */
const TURN_MS = 5
const MOST_REMEMBERED = 20_000

type OwnEntry = Extract<Entry, { type: 'message' | 'state' }>

function cursorOf(position: Position, day: string): string {
  const { offset, mark } = reachedIn(position, day)
  return mark === undefined ? `${day}:${offset}` : `${day}:${offset}:${mark}`
}

/** One agent's messages and their changes of state, from a cursor or from now. */
export class AgentEvents {
  /** Where to go on from, after what has been given so far: a day of the journal, the bytes read of it and their mark. */
  cursor: string
  /** A state names only its message, and looking each one up would mean a scan of the journal. */
  private readonly isOwnId = new Map<string, boolean>()
  private position: Position

  constructor(
    private readonly context: Context,
    private readonly name: string,
    cursor: string | undefined,
  ) {
    const end = context.journal.end()
    const today = iso(context.now()).slice(0, 10)
    this.cursor = cursor ?? cursorOf(end, today)
    const [day = '', offset, mark] = this.cursor.split(':')
    const earlier = daysIn(end).filter(([other]) => other < day)
    const reached = { offset: Number(offset), mark: mark === undefined ? undefined : Number(mark) }
    this.position = cursor === undefined ? end : positionOf([...earlier, [day, reached]])
  }

  async *until(signal: AbortSignal): AsyncGenerator<OwnEntry> {
    const context = this.context
    while (!signal.aborted) {
      let turnAt = performance.now()
      for (const { entry, after, place } of context.journal.after(this.position)) {
        this.position = after
        this.cursor = cursorOf(after, place.day)
        if (this.isOwn(entry)) {
          noteShown(context, this.name)
          yield entry
        }
        if (performance.now() - turnAt < TURN_MS) continue
        await nextTurn()
        if (signal.aborted) return
        turnAt = performance.now()
      }
      await nextEntry(context, this.position, () => true, { ms: IDLE_MS, signal })
    }
  }

  private isOwn(entry: Entry | undefined): entry is OwnEntry {
    if (entry?.type !== 'message' && entry?.type !== 'state') return false
    const known = this.isOwnId
    const isOwn =
      entry.type === 'message'
        ? [entry.from, entry.to].includes(this.name)
        : (known.get(entry.id) ?? ownMessage(this.context, this.name, entry.id) !== undefined)
    known.set(entry.id, isOwn)
    const [oldest = ''] = known.keys()
    if (known.size > MOST_REMEMBERED) known.delete(oldest)
    return isOwn
  }
}
