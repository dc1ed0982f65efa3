import type { Message } from 'grammy/types'
import type { Registry } from '#config/registry/registry.ts'
import { HUMAN } from '#core/names.ts'

/**
 * The agents that a reply could be meant for. Only bold headers count, so an agent's text cannot redirect
 * the human's words. In a post that joins several messages, a quote picks one.
 */
export function addresseesOf({ reply_to_message: post, quote }: Message, { agents }: Registry): string[] {
  const headers = (post?.entities ?? []).flatMap(({ type, offset }) => {
    // Telegram cuts a bold span in pieces around a mention, so the header is read from where one starts.
    const [, from, to] =
      (type === 'bold' && /^\[([\w.-]+) → ([@#]?[\w.-]+)\]/.exec(post?.text?.slice(offset) ?? '')) || []
    return from && to ? [{ offset, from, to }] : []
  })
  const quoted = quote && headers.findLast(({ offset }) => offset <= quote.position)
  const nameOf = (to: string): string =>
    [...agents].find(([, { botUsername }]) => to === `@${botUsername?.replace(/^@/, '')}`)?.[0] ?? to
  return [
    ...new Set((quoted ? [quoted] : headers).map(({ from, to }) => (from === HUMAN ? nameOf(to) : from))),
  ]
}
