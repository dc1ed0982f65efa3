import * as z from 'zod'
import type { Entry } from '../core/entry.ts'
import type { Position } from '../store/journal.ts'
import { nextEntry } from './follow.ts'
import { type Lead, lease } from './lease.ts'
import type { Office } from './office.ts'
import type { Patience } from './patience.ts'

export type { Position }

export interface Followed {
  readonly entry: Entry | undefined
  readonly after: Position
}

/** What an observer follows: the journal, or in a fleet its stream, whose positions hold on every machine. */
export interface Feed {
  end(): Position
  /** What comes next, oldest first. It may stop short of the end. */
  after(position: Position): Promise<Iterable<Followed>>
  /** Returns once there may be something after that position that matters, or patience runs out. */
  wait(position: Position, matters: (entry: Entry) => boolean, patience: Patience): Promise<unknown>
}

export function feedOf(office: Office): Feed {
  return (
    office.fleet?.jobs.feed() ?? {
      end: () => office.journal.end(),
      after: async (position) => office.journal.after(position),
      wait: (position, matters, patience) => nextEntry(office, position, matters, patience),
    }
  )
}

export interface Progress<Notes> {
  readonly position: Position
  /** Whatever else the observer must hand on to its successor. */
  readonly notes: Notes
}

export interface ObserverTerms<Notes> {
  readonly name: string
  readonly notes: z.ZodType<Notes>
  readonly firstNotes: Notes
  readonly rank?: number | undefined
}

/** A job that follows the journal from a saved position. It starts from the moment it is first turned on. */
export function observer<Notes>(
  office: Office,
  { name, notes, firstNotes, rank }: ObserverTerms<Notes>,
): Lead<Progress<Notes>> {
  const feed = feedOf(office)
  return lease<Progress<Notes>>(office, {
    name,
    rank,
    schema: z.object({ position: z.record(z.string(), z.number()), notes }),
    first: () => ({ position: feed.end(), notes: firstNotes }),
    joined: (state) => ({ ...state, position: feed.end() }),
    hasWork({ position }): boolean {
      const [next] = office.journal.after(position)
      return next !== undefined
    },
  })
}
