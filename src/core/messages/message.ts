import * as z from 'zod'
import { isDeeperThan, TOO_DEEP } from '../json-limits.ts'
import { MAX_JSON_DEPTH, MAX_MESSAGE_BYTES } from '../limits.ts'
import { HUMAN, NAME_PATTERN } from '../names.ts'
import { type Refusal, refuse } from '../refusal.ts'
import { runSchema } from '../schedules/schedule.ts'
import { type TeamDetails, teamFields } from './details.ts'
import { placeSchema } from './place.ts'

const TIME_CHARS = 9
const RANDOM_CHARS = 5

/** `m`, the time in base 36, then random characters. Ids sort in the order they were made. */
export const ID_PATTERN: RegExp = /^m[0-9a-z]{14}$/

export const messageSchema = z.object({
  id: z.string().regex(ID_PATTERN),
  from: z.string().regex(NAME_PATTERN),
  to: z.string().refine((to) => NAME_PATTERN.test(to.replace(/^#/, ''))),
  ts: z.iso.datetime(),
  text: z.string(),
  replyTo: z.string().optional(),
  /** It asks for the human's answer, or for that of the agent its sender reports to. */
  question: z.literal(true).optional(),
  options: z.array(z.string()).optional(),
  /** The model that asked it waited for the answer. */
  awaited: z.literal(true).optional(),
  /** A command asked it and waited for the answer, which may so be taken though no agent runs. */
  byCommand: z.literal(true).optional(),
  /** The recipient's questions, which the human has dismissed. It is the product's notice of that, and no answer. */
  dismisses: z.array(z.string()).optional(),
  /** The unanswered question to an agent that this repeats to the human. */
  escalates: z.string().optional(),
  /** The outside event that caused it, by which a second attempt at that event knows it has been sent. */
  origin: z.string().optional(),
  /** It needs no answer, and wakes nobody. */
  fyi: z.literal(true).optional(),
  /** It tells the human something, with a sound, and is no question. */
  notify: z.literal(true).optional(),
  /** The sender's unread message that this stands in for. It is a `correction` if that may have been seen. */
  replaces: z.string().optional(),
  correction: z.literal(true).optional(),
  /** When it was written, if the pair rule then held it back. */
  heldSince: z.iso.datetime().optional(),
  /** The product wrote it, and a message is not the way to answer. */
  automatic: z.literal(true).optional(),
  /** Where in a chat the human wrote it, and so where its answer goes. */
  place: placeSchema.optional(),
  /** An operator or the dashboard's owner wrote every word, so a model may be given it as its user's prompt. */
  byUser: z.literal(true).optional(),
  /** An operator or the dashboard's owner picked the text from the options of the question that it answers. */
  picked: z.literal(true).optional(),
  /** The human's message whose words are shown with this one. Agent HQ has checked that the sender may cite it. */
  cites: z.string().regex(ID_PATTERN).optional(),
  /** It is a run of that schedule. */
  schedule: runSchema.optional(),
  /** The agent that it was first for, in words, if the human has handed it to a fallback. */
  handedOver: z.string().optional(),
  ...teamFields,
})

export type Message = z.infer<typeof messageSchema>

export type Details = Pick<
  Message,
  | 'question'
  | 'options'
  | 'awaited'
  | 'byCommand'
  | 'dismisses'
  | 'escalates'
  | 'origin'
  | 'fyi'
  | 'notify'
  | 'replaces'
  | 'correction'
  | 'automatic'
  | 'place'
  | 'byUser'
  | 'picked'
  | 'cites'
  | 'schedule'
  | 'handedOver'
> &
  TeamDetails

/** `failed` is a message that was admitted and then could not be stored. Its sender got an error. */
export const messageStateSchema = z.enum([
  'queued',
  'pushed',
  'read',
  'answered',
  'failed',
  'held',
  'replaced',
  'withdrawn',
])

export type MessageState = z.infer<typeof messageStateSchema>

export function isUnread(state: MessageState): boolean {
  return state === 'queued' || state === 'pushed'
}

export function isTakenBack(state: MessageState): state is 'replaced' | 'withdrawn' {
  return state === 'replaced' || state === 'withdrawn'
}

/** The `origin` of `init`'s request for a greeting. It reaches the model as its user's words do, and cannot be cited. */
export const FROM_INIT = 'init'

/** Whether its sender waits for a message in return, as far as the message itself shows. */
export function asksForAnswer({
  from,
  fyi,
  notify,
  automatic,
  toCopy,
  question,
  replyTo,
  kind = 'message',
}: Message): boolean {
  if (fyi || notify || automatic || toCopy) return false
  return (
    question === true ||
    kind === 'request' ||
    (kind === 'message' && (replyTo === undefined || from === HUMAN))
  )
}

/** A message's state after two were noted, in that order. `answered` is final, and a push can be noted late. */
export function stateAfter(earlier: MessageState, later: MessageState = earlier): MessageState {
  return earlier === 'answered' || (isTakenBack(earlier) && isUnread(later)) ? earlier : later
}

/** A new id that sorts after all of `earlier`, even if the clock has been set back. */
export function nextId(now: number, random: number, earlier: readonly (string | undefined)[]): string {
  const floors = earlier.map((id) => (id ? Number.parseInt(id.slice(1, 1 + TIME_CHARS), 36) + 1 : 0))
  return idAt(Math.max(now, ...floors), random)
}

/** `fraction`, from 0 to below 1, sets it apart from others of the same time. */
export function idAt(at: number, fraction: number): string {
  const time = Math.floor(at).toString(36)
  const tail = Math.floor(fraction * 36 ** RANDOM_CHARS).toString(36)
  return `m${time.padStart(TIME_CHARS, '0')}${tail.padStart(RANDOM_CHARS, '0')}`
}

/** Everything in a text that has the shape of an id. */
export function idsIn(text: string): string[] {
  return text.match(/\bm[0-9a-z]{14}\b/g) ?? []
}

export const TOO_LARGE: Refusal = refuse(
  'too_large',
  `a message may hold ${MAX_MESSAGE_BYTES / 1024} KiB and this one is larger. ` +
    'Put the text in a file and send its path.',
)

export function textRefusal(text: string, details: Details = {}): Refusal | undefined {
  if (isDeeperThan(MAX_JSON_DEPTH, details.data)) return TOO_DEEP
  const data = details.data === undefined ? '' : JSON.stringify(details.data)
  if (text.length > MAX_MESSAGE_BYTES || Buffer.byteLength(text + data) > MAX_MESSAGE_BYTES) return TOO_LARGE
  return text.trim() === ''
    ? refuse('empty', 'the message has no text. Write what you want to say.')
    : undefined
}

/** What the arguments `fyi`, `notify` and `replaces` of any interface add to a message. */
export function marksOf({
  fyi,
  notify,
  replaces,
}: {
  notify?: boolean | null | undefined
  fyi?: boolean | null | undefined
  replaces?: string | null | undefined
}): Details {
  return {
    ...(fyi && { fyi }),
    ...(notify && { notify }),
    ...(replaces?.trim() && { replaces: replaces.trim() }),
  }
}
