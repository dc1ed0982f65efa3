import { isRoom } from '../core/details.ts'
import { quoted } from '../core/frame.ts'
import type { MessageState } from '../core/message.ts'
import type { Way } from '../core/ring.ts'
import { memberFor } from './directory.ts'
import { findMessage, type Tracked } from './history.ts'
import type { Office } from './office.ts'

export interface Step {
  readonly ts: string
  readonly event: MessageState | 'ring' | 'stuck' | 'reaction'
  /** Who reacted, and how. */
  readonly reaction?: string
  /** How it was rung. `channel` on a read means that only a push can have shown it. */
  readonly way?: Way | 'channel' | undefined
}

export interface Trace extends Tracked {
  readonly stuck: boolean
  readonly steps: readonly Step[]
}

/** Everything that has happened to one message. */
export function traceMessage(office: Office, id: string): Trace | undefined {
  const message = findMessage(office, id)
  return message && { ...message, stuck: isStuck(office, message), steps: stepsOf(office, id) }
}

/** What followed the sending of a message, oldest first. */
export function stepsOf(office: Office, id: string): Step[] {
  const steps: Step[] = []
  for (const entry of office.journal.backward({ holding: `"${id}"` })) {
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

export function isStuck(office: Office, { id, to, state, priority, toCopy }: Tracked): boolean {
  if (priority === 'low' || toCopy || isRoom(to)) return false
  if (state !== 'queued' && state !== 'pushed') return false
  return memberFor(office, to)?.stuck.includes(id) ?? id <= (office.profiles.read(to).stuckThrough ?? '')
}
