import { forChat, type Registry } from '#config/registry/registry.ts'
import { describeEvent } from '#core/describe-event.ts'
import type { Entry } from '#core/journal-entry.ts'
import { isRoom } from '#core/messages/details.ts'
import { fullText } from '#core/messages/question.ts'
import { HUMAN, pairKey } from '#core/names.ts'
import { type Button, button } from '../buttons.ts'

/** One thing to show in the group. */
export interface Item {
  readonly id: string
  readonly header: string
  readonly text: string
  /** The text is the product's own, and no message's. */
  readonly isNotice?: boolean
  /** The pair whose forum topic it belongs in. */
  readonly topic?: string | undefined
  /** Present for what can be answered. It gets a post of its own, which is remembered. */
  readonly buttons?: readonly Button[] | undefined
}

/** Undefined for an entry that the group is not told of. `listening` is whether a press would be heard. */
export function itemOf(entry: Entry, registry: Registry, listening: boolean): Item | undefined {
  const item = unmasked(entry, registry, listening)
  return (
    item && {
      ...item,
      isNotice: entry.type !== 'message',
      text: forChat(registry, item.text),
      buttons: item.buttons?.map((one) => ({ ...one, text: forChat(registry, one.text) })),
    }
  )
}

function unmasked(entry: Entry, { agents, telegram }: Registry, listening: boolean): Item | undefined {
  const pair =
    'to' in entry
      ? isRoom(entry.to)
        ? entry.to
        : pairKey(entry.from, entry.to)
      : 'agent' in entry && pairKey(entry.agent, HUMAN)
  const topic = (telegram.topics && pair) || undefined
  switch (entry.type) {
    case 'message': {
      const { id, from, to, options = [] } = entry
      const bot = agents.get(to)?.botUsername
      const header = `[${from} → ${bot ? `@${bot.replace(/^@/, '')}` : to}]`
      if (!listening || !entry.question || to !== HUMAN) return { id, header, text: fullText(entry), topic }
      const buttons = options.map((option, index) => button(option, { kind: 'option', id, index }))
      return { id, header, text: entry.text, topic, buttons }
    }
    case 'lock': {
      // A mirror that cannot hear the answer shows messages, as it always has, and no offers.
      if (!listening) return undefined
      const buttons = [button('Allow one more round', { kind: 'round', id: entry.id })]
      return { id: entry.id, header: '[guardrail]', text: `${describeEvent(entry)}.`, topic, buttons }
    }
    case 'permission': {
      if (!listening) return undefined
      const { id } = entry
      const buttons = [button('Allow', { kind: 'allow', id }), button('Deny', { kind: 'deny', id })]
      return { id, header: `[${describeEvent(entry)}]`, text: entry.text || entry.tool, topic, buttons }
    }
    case 'stuck':
      return {
        id: entry.ts,
        header: '[stuck mail]',
        text: `${describeEvent(entry)}. Look at its session.`,
        topic,
      }
    case 'twin':
      return { id: entry.ts, header: '[fleet]', text: `${describeEvent(entry)}. Stop or rename one.`, topic }
    default:
      return undefined
  }
}

/** The item whose buttons this entry makes pointless. */
export function closedBy(entry: Entry): string | undefined {
  if (entry.type === 'state') return entry.state === 'answered' ? entry.id : undefined
  if (entry.type === 'unlock') return entry.lock
  return entry.type === 'verdict' || entry.type === 'withdrawn' || entry.type === 'dismissed'
    ? entry.id
    : undefined
}
