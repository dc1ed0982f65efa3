import * as z from 'zod'
import { isDeeperThan, TOO_DEEP } from '../json-limits.ts'
import { MAX_JSON_DEPTH, MAX_MESSAGE_BYTES } from '../limits.ts'
import { NAME_PATTERN } from '../names.ts'
import { type Refusal, refuse } from '../refusal.ts'
import { type TeamDetails, teamFields } from './details.ts'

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
  /** The unanswered question to an agent that this repeats to the human. */
  escalates: z.string().optional(),
  /** The outside event that caused it, by which a second attempt at that event knows it has been sent. */
  origin: z.string().optional(),
  ...teamFields,
})

export type Message = z.infer<typeof messageSchema>

export type Details = Pick<Message, 'question' | 'options' | 'escalates' | 'origin'> & TeamDetails

/** `failed` is a message that was admitted and then could not be stored. Its sender got an error. */
export const messageStateSchema = z.enum(['queued', 'pushed', 'read', 'answered', 'failed'])

export type MessageState = z.infer<typeof messageStateSchema>

/** A message's state after two were noted, in that order. `answered` is final. */
export function stateAfter(earlier: MessageState, later: MessageState = earlier): MessageState {
  return earlier === 'answered' ? earlier : later
}

/** A new id that sorts after all of `earlier`, even if the clock has been set back. */
export function nextId(now: number, random: number, earlier: readonly (string | undefined)[]): string {
  const floors = earlier.map((id) => (id ? Number.parseInt(id.slice(1, 1 + TIME_CHARS), 36) + 1 : 0))
  const time = Math.max(now, ...floors).toString(36)
  const tail = Math.floor(random * 36 ** RANDOM_CHARS).toString(36)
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
