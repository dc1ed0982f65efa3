import * as z from 'zod'
import { TYPED_LINE } from './chat/wording.ts'
import type { Priority } from './messages/details.ts'
import type { Message } from './messages/message.ts'
import { owedLine } from './messages/open-requests.ts'
import { plural } from './text.ts'

/** The ways to ring, in the order they are tried. */
export const waySchema = z.enum(['session', 'tmux', 'desktop'])

export type Way = z.infer<typeof waySchema>

export const WAY_WORDS: Readonly<Record<Way, string>> = {
  session: "through its client's session",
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
  /** No channel can deliver it, so there is nothing to wait for. */
  readonly atOnce?: boolean
}

function gaps({ firstWaitMs, channelWorks, atOnce }: RingTiming): number[] {
  return (channelWorks ? GAPS_WITH_CHANNEL : GAPS).map((gap, index) =>
    atOnce && index === 0 ? 0 : gap * firstWaitMs,
  )
}

/** Infinity once the rings are used up. */
export function nextRingAt({ rings, lastAt, priority }: Ringing, tempo: RingTiming): number {
  if (priority === 'urgent' && rings === 0) return lastAt
  return rings < MOST_RINGS ? lastAt + (gaps(tempo)[rings] ?? 0) : Number.POSITIVE_INFINITY
}

/**
 * The first wait and the longest, in the same multiples, between rings that are not counted. With the default first
 * wait of 3 seconds: 1 to 10 minutes while limited, 5 to 60 while working, and 10 to 60 once the mail is stuck.
 */
const SLOW_GAPS = { limited: [20, 200], working: [100, 1200], stuck: [200, 1200] } as const

/** The wait before a ring that keeps trying when the usual ones cannot help. It doubles each time. */
export function slowGap(why: keyof typeof SLOW_GAPS, earlier: number, firstWaitMs: number): number {
  const [first, longest] = SLOW_GAPS[why]
  return Math.min(first * 2 ** earlier, longest) * firstWaitMs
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
    `Call read_messages, and do not answer this notice. ${ringMark(serial, now)}`
  )
}

/** For a session whose hook adds its user's words to whatever begins the turn. */
export function userRingText(serial: number, now: number): string {
  return `Agent HQ: your user has written to you. If their message is not shown here, call read_messages. ${ringMark(serial, now)}`
}

/** For an agent that ended its turn with a peer's request read and unanswered. */
export function reminderText(owed: readonly Message[], serial: number, now: number): string {
  return (
    'Agent HQ: your turn ended, and a peer still waits. Only send_message reaches it, so send your answer with that. ' +
    `${owedLine(owed)} ${ringMark(serial, now)}`
  )
}

export const CARRY_ON =
  'Agent HQ: you were cut off in the middle of a turn, and have been started again. Check how far you got, and carry on.'

/** Whether a prompt is one that mail caused. */
export function isRing(text: string): boolean {
  return (
    text.includes(TYPED_LINE) ||
    /^Agent HQ: (you have \d+ unread messages? from |the model API refused|your user has written|your turn ended)/m.test(
      text,
    )
  )
}

/** For an agent that the model API stopped with requests read and unanswered. */
export function retryText(owed: readonly Message[], serial: number, now: number): string {
  return (
    'Agent HQ: the model API refused your last turn. Carry on, and do not answer this notice. ' +
    `${owedLine(owed)} ${ringMark(serial, now)}`
  )
}

function ringMark(serial: number, now: number): string {
  return `(ring ${serial} at ${new Date(now).toTimeString().slice(0, 8)})`
}
