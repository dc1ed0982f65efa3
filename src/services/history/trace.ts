import { isRoom } from '#core/messages/details.ts'
import { quoted } from '#core/messages/frame.ts'
import type { MessageState } from '#core/messages/message.ts'
import type { Way } from '#core/ring.ts'
import { memberFor } from '#services/agents/directory.ts'
import type { Context } from '#services/context/context.ts'
import { findMessage, type TrackedMessage } from './lookup.ts'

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
  const steps: Step[] = []
  for (const entry of context.journal.backward({ holding: `"${id}"` })) {
    const { ts } = entry
    if (entry.type === 'message' && entry.id === id) break
    if (entry.type === 'reaction')
      steps.unshift({ ts, event: 'reaction', reaction: `${entry.agent} reacted ${quoted(entry.reaction)}` })
    if (entry.type === 'state' && entry.id === id) steps.unshift({ ts, event: entry.state, way: entry.way })
    if (entry.type === 'ring') steps.unshift({ ts, event: 'ring', way: entry.way })
    if (entry.type === 'stuck') steps.unshift({ ts, event: 'stuck' })
  }
  return steps
}

export function isStuck(context: Context, { id, to, state, priority, toCopy }: TrackedMessage): boolean {
  if (priority === 'low' || toCopy || isRoom(to)) return false
  if (state !== 'queued' && state !== 'pushed') return false
  return memberFor(context, to)?.stuck.includes(id) ?? id <= (context.profiles.read(to).stuckThrough ?? '')
}
