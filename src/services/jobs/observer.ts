import * as z from 'zod'
import type { Entry } from '#core/journal-entry.ts'
import type { Context } from '#services/context/context.ts'
import type { Deadline } from '#services/context/deadline.ts'
import { nextEntry } from '#services/history/follow.ts'
import type { Position } from '#store/journal.ts'
import { type Lease, lease } from './lease.ts'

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
  wait(position: Position, matters: (entry: Entry) => boolean, deadline: Deadline): Promise<unknown>
}

export function feedOf(context: Context): Feed {
  return (
    context.fleet?.jobs.feed() ?? {
      end: () => context.journal.end(),
      after: async (position) => context.journal.after(position),
      wait: (position, matters, deadline) => nextEntry(context, position, matters, deadline),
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
  context: Context,
  { name, notes, firstNotes, rank }: ObserverTerms<Notes>,
): Lease<Progress<Notes>> {
  const feed = feedOf(context)
  return lease<Progress<Notes>>(context, {
    name,
    rank,
    schema: z.object({ position: z.record(z.string(), z.number()), notes }),
    first: () => ({ position: feed.end(), notes: firstNotes }),
    joined: (state) => ({ ...state, position: feed.end() }),
    hasWork({ position }): boolean {
      const [next] = context.journal.after(position)
      return next !== undefined
    },
  })
}
