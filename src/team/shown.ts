import { frame } from '#core/messages/frame.ts'
import type { Message } from '#core/messages/message.ts'
import { textForAgent } from '#core/messages/question.ts'
import { pageOf, safeEnd } from '#core/text.ts'

/** A message from the history, whole or cut to that many characters. */
export function shown(message: Message, chars: number = Number.POSITIVE_INFINITY): string {
  const { from, to, ts, id, replyTo } = message
  const page = pageOf(textForAgent(message))
  const text = page.text.slice(0, safeEnd(page.text, chars))
  const framed = frame({ from, to, ts, id, reply_to: replyTo }, text)
  if (text === page.text && page.next === undefined) return framed
  return `${framed}\nIt goes on. For the rest, call read_messages with id "${id}" and offset ${text.length}.`
}
