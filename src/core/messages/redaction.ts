import type { Message } from './message.ts'

export const REDACTED = '[redacted]'

/** Stands in where the original was too short to be overwritten with `REDACTED`. */
export const REDACTED_SHORT = '*'

/** What a sender can write in besides the text. */
const WRITTEN = ['options', 'labels', 'data', 'files'] as const

/** The messages of one send to many are made within this time. */
const ONE_SEND_MS = 5000

/** The same record, with its other keys in their order, and nothing that its sender wrote. */
export function blanked<T extends object>(message: T, text: string = REDACTED): T {
  const rest: Record<string, unknown> = { ...message, text }
  for (const key of WRITTEN) delete rest[key]
  return rest as T
}

export function isBlank(message: Message): boolean {
  return (
    [REDACTED, REDACTED_SHORT].includes(message.text) && WRITTEN.every((key) => message[key] === undefined)
  )
}

/** Whether the product made one from the other: by escalating it, for a mention, or in a send to many. */
export function isCopy(a: Message, b: Message): boolean {
  if (a.escalates === b.id || b.escalates === a.id) return true
  if (a.from !== b.from || a.text !== b.text || a.to === b.to || isBlank(a)) return false
  const isMention = (a.room ?? b.room) !== undefined && (a.thread ?? a.id) === (b.thread ?? b.id)
  return isMention || Math.abs(Date.parse(a.ts) - Date.parse(b.ts)) < ONE_SEND_MS
}
