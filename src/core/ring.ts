import * as z from 'zod'
import type { Priority } from './messages/details.ts'
import { plural } from './text.ts'

/** The ways to ring, in the order they are tried. */
export const waySchema = z.enum(['session', 'tmux', 'desktop'])

export type Way = z.infer<typeof waySchema>

export const WAY_WORDS: Readonly<Record<Way, string>> = {
  session: "through its Claude Code session's socket",
  tmux: 'by typing into its tmux pane',
  desktop: 'with a desktop notification',
}

export const RING_REMEDY =
  'Turn on a way to ring it under "doorbell" in the registry, or with --doorbell or AGENT_HQ_DOORBELL, which override that.'

export const MOST_RINGS: number = 3

/** The wait before each ring, and then before the mail is stuck, in multiples of the first wait. */
const GAPS = [1, 10, 40, 100]

/** A push into a working channel has been seen, though it counts as read only at the next tool call. */
const GAPS_WITH_CHANNEL = [100, 200, 400, 400]

/** How the ringing for one unread message stands. */
export interface Ringing {
  readonly rings: number
  /** The last ring, or the arrival. */
  readonly lastAt: number
  readonly priority?: Priority | undefined
}

export interface RingTiming {
  readonly firstWaitMs: number
  readonly channelWorks: boolean
}

function gaps({ firstWaitMs, channelWorks }: RingTiming): number[] {
  return (channelWorks ? GAPS_WITH_CHANNEL : GAPS).map((gap) => gap * firstWaitMs)
}

/** Infinity once the rings are used up. */
export function nextRingAt({ rings, lastAt, priority }: Ringing, tempo: RingTiming): number {
  if (priority === 'urgent' && rings === 0) return lastAt
  return rings < MOST_RINGS ? lastAt + (gaps(tempo)[rings] ?? 0) : Number.POSITIVE_INFINITY
}

/** Counts the rings still to come as if they were on time, so that a pane too busy to ring cannot hide stuck mail. */
export function stuckAt({ rings, lastAt }: Ringing, tempo: RingTiming): number {
  return gaps(tempo)
    .slice(rings)
    .reduce((at, gap) => at + gap, lastAt)
}

/** `2 messages from nova, atlas`. */
export function mailSummary(count: number, senders: readonly string[], noun: string = 'message'): string {
  const others = senders.length > 5 ? ' and others' : ''
  return `${plural(count, noun)} from ${senders.slice(0, 5).join(', ')}${others}`
}

/** Holds no word of a peer's but its name. The client drops a repeat, so `serial` and the time set each apart. */
export function ringText(count: number, senders: readonly string[], serial: number, now: number): string {
  return (
    `Agent HQ: you have ${mailSummary(count, senders, 'unread message')}. ` +
    `Call read_messages, and do not answer this notice. (ring ${serial} at ${new Date(now).toTimeString().slice(0, 8)})`
  )
}
