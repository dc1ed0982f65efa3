import { type Filter, matches, wordsOf } from '#core/describe-event.ts'
import { messageOf } from '#core/journal-entry.ts'
import { type Message, type MessageState, stateAfter } from '#core/messages/message.ts'
import { safeEnd } from '#core/text.ts'
import type { Context } from '#services/context/context.ts'
import type { TrackedMessage } from './lookup.ts'

export interface Search extends Filter {
  readonly limit: number
  readonly since?: number | undefined
  /** The id of the last match on the page before. */
  readonly after?: string | undefined
  accepts?(message: Message): boolean
}

/** The newest messages that match, newest first. It holds only those, however long the journal is. */
export function search(
  context: Context,
  { limit, since = 0, after, accepts, ...filter }: Search,
): TrackedMessage[] {
  let skipping = after !== undefined
  const found = new Map<string, Message>()
  for (const entry of context.journal.backward({ holding: roughly(filter.contains), since })) {
    if (entry.type !== 'message' || Date.parse(entry.ts) < since || !matches(entry, filter)) continue
    if (!skipping && accepts?.(entry) !== false) found.set(entry.id, messageOf(entry))
    skipping &&= entry.id !== after
    if (found.size >= limit) break
  }
  const states = statesOf(context, new Set(found.keys()))
  return [...found.values()].map((message) => ({ ...message, state: states.get(message.id) ?? 'queued' }))
}

/** Passes over most lines unparsed, by looking for the longest word as JSON spells it. */
function roughly(query: string | undefined): string | RegExp {
  // A few letters, such as İ, change length in lower case, so no pattern made from that would find them.
  const words = wordsOf(query).filter((word) => !/\p{M}/u.test(word))
  const [longest] = words.sort((a, b) => b.length - a.length)
  if (longest === undefined) return '"type":"message"'
  return new RegExp(
    // Its start is enough here, and a pattern of any length would be slow, or too large to compile.
    JSON.stringify(longest.slice(0, safeEnd(longest, 32)))
      .slice(1, -1)
      .replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&'),
    'iu',
  )
}

function statesOf(context: Context, ids: Set<string>): Map<string, MessageState> {
  const states = new Map<string, MessageState>()
  if (ids.size === 0) return states
  const holding = ids.size > 500 ? '"id":"m' : new RegExp(`"id":"(?:${[...ids].join('|')})"`)
  for (const entry of context.journal.backward({ holding })) {
    if (entry.type === 'state' && ids.has(entry.id))
      states.set(entry.id, stateAfter(entry.state, states.get(entry.id)))
    if (entry.type === 'message' && ids.delete(entry.id) && ids.size === 0) break
  }
  return states
}
