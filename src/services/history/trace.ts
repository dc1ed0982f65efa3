import { isRoom } from '#core/messages/details.ts'
import { quoted } from '#core/messages/frame.ts'
import { isUnread, type MessageState } from '#core/messages/message.ts'
import type { Way } from '#core/ring.ts'
import type { Context } from '#services/context/context.ts'
import { entriesAbout, findMessage, type TrackedMessage } from './lookup.ts'

export interface Step {
  readonly ts: string
  readonly event: MessageState | 'ring' | 'stuck' | 'reaction'
  /** Who reacted, and how. */
  readonly reaction?: string
  /** How it was rung. `channel` on a read means that only a push can have shown it. */
  readonly way?: Way | 'channel' | undefined
}

export interface Trace extends TrackedMessage {
  readonly stuck: boolean
  readonly steps: readonly Step[]
}

/** Everything that has happened to one message. */
export function traceMessage(context: Context, id: string): Trace | undefined {
  const message = findMessage(context, id)
  return message && { ...message, stuck: isStuck(context, message), steps: stepsOf(context, id) }
}

/** What followed the sending of a message, oldest first. */
export function stepsOf(context: Context, id: string): Step[] {
  return entriesAbout(context, id).flatMap((entry): Step | [] => {
    const { ts } = entry
    if (entry.type === 'reaction')
      return { ts, event: 'reaction', reaction: `${entry.agent} reacted ${quoted(entry.reaction)}` }
    if (entry.type === 'state' && entry.id === id) return { ts, event: entry.state, way: entry.way }
    if (entry.type === 'ring') return { ts, event: 'ring', way: entry.way }
    return entry.type === 'stuck' ? { ts, event: 'stuck' } : []
  })
}

export function isStuck(context: Context, { id, to, state, priority, toCopy }: TrackedMessage): boolean {
  if (priority === 'low' || toCopy || isRoom(to)) return false
  if (!isUnread(state)) return false
  return context.mail.stuck(to).includes(id)
}
