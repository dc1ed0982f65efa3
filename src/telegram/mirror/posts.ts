import type { Entry, Posted } from '#core/journal-entry.ts'
import type { Message } from '#core/messages/message.ts'
import { safeEnd } from '#core/text.ts'
import type { Followed } from '#services/context/jobs.ts'
import type { Position } from '#store/journal-position.ts'
import { closedBy, type Item } from './items.ts'

export const POST_CHARS: number = 4096

/** Telegram keeps 100 entities a post, and counts each mention as one. */
const MOST_MESSAGES = 40

/** How much of a long message has been posted. */
interface PartWay {
  readonly id: string
  readonly offset: number
}

export interface Post {
  /** Empty when there is nothing to say. */
  readonly text: string
  /** The headers. They are set in bold, which a message's own text can never be, so it cannot fake one. */
  readonly headers: readonly { offset: number; length: number }[]
  readonly parts: Posted['parts']
  /** Messages that were redacted on the way to `position`. */
  readonly redacted: readonly Message[]
  /** The first item in it. */
  readonly item?: Item
  /** Nothing in it is to make a sound. */
  readonly isSilent?: boolean
  /** Items that have been answered on the way to `position`. */
  readonly closed: readonly string[]
  /** Where the mirror stands once this is posted. */
  readonly position: Position
  readonly partWay: PartWay | undefined
}

/** The next post: as many whole messages as fit, or the next part of a long one. */
export function nextPost(
  pending: Iterable<Followed>,
  start: Pick<Post, 'position' | 'partWay'>,
  itemOf: (entry: Entry) => Item | undefined,
): Post {
  let post: Post = { ...start, text: '', headers: [], parts: [], redacted: [], closed: [] }
  for (const { entry, after } of pending) {
    if (entry?.type === 'redacted') {
      // What was read before it may hold the text, so that must be posted before it can be edited.
      if (post.item) break
      post = { ...post, redacted: [...post.redacted, ...entry.messages] }
    }
    const item = entry && itemOf(entry)
    const closed = entry && closedBy(entry)
    if (closed) post = { ...post, closed: [...post.closed, closed] }
    if (!item) {
      post = { ...post, position: after }
      continue
    }
    // A text that was redacted part-way has no rest.
    const offset =
      post.partWay?.id === item.id && post.partWay.offset < item.text.length ? post.partWay.offset : 0
    const head = offset === 0 ? item.header : `${item.header} (continued)`
    const before = post.item ? `${post.text}\n\n` : ''
    const end = safeEnd(item.text, offset + POST_CHARS - before.length - head.length - 1)
    const whole = end === item.text.length
    const mayJoin =
      whole && !item.buttons && item.topic === post.item?.topic && post.headers.length < MOST_MESSAGES
    if (post.item && !mayJoin) break
    post = {
      text: `${before}${head}\n${item.text.slice(offset, end)}`,
      headers: [...post.headers, { offset: before.length, length: head.length }],
      parts: [
        ...post.parts,
        { id: item.id, header: head, start: offset, end, ...(item.isNotice && { notice: item.text }) },
      ],
      redacted: post.redacted,
      item: post.item ?? item,
      closed: post.closed,
      isSilent: item.isSilent === true && post.isSilent !== false,
      position: whole ? after : post.position,
      partWay: whole ? undefined : { id: item.id, offset: end },
    }
    if (!whole || item.buttons) break
  }
  return post
}
