import { forChat, type Registry } from '#config/registry/registry.ts'
import { describeEvent } from '#core/describe-event.ts'
import type { Entry } from '#core/journal-entry.ts'
import { isRoom } from '#core/messages/details.ts'
import { isTakenBack, type Message } from '#core/messages/message.ts'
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
  /** It makes no sound. */
  readonly isSilent?: boolean | undefined
  /** The pair whose forum topic it belongs in. */
  readonly topic?: string | undefined
  /** Present for what can be answered. It gets a post of its own, which is remembered. */
  readonly buttons?: readonly Button[] | undefined
}

/**
 * Undefined for an entry that the group is not told of. `listening` is whether a press would be heard, and `held`
 * the message that the entry names, if it is still held.
 */
export function itemOf(
  entry: Entry,
  registry: Registry,
  listening: boolean,
  held?: Message,
): Item | undefined {
  const item = unmasked(entry, registry, listening, held)
  return (
    item && {
      ...item,
      isNotice: entry.type !== 'message' && !(entry.type === 'held' && listening),
      text: forChat(registry, item.text),
      buttons: item.buttons?.map((one) => ({ ...one, text: forChat(registry, one.text) })),
    }
  )
}

function unmasked(
  entry: Entry,
  { agents, telegram }: Registry,
  listening: boolean,
  held: Message | undefined,
): Item | undefined {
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
      if (!listening || !entry.question || to !== HUMAN)
        return { id, header, text: fullText(entry), topic, isSilent: entry.fyi }
      const buttons = options.map((option, index) => button(option, { kind: 'option', id, index }))
      return {
        id,
        header,
        text: entry.correction ? fullText({ ...entry, options: [] }) : entry.text,
        topic,
        buttons,
      }
    }
    case 'lock': {
      // A mirror that cannot hear the answer shows messages, as it always has, and no offers.
      if (!listening) return undefined
      const buttons = [button('Allow one more round', { kind: 'round', id: entry.id })]
      return { id: entry.id, header: '[guardrail]', text: `${describeEvent(entry)}.`, topic, buttons }
    }
    case 'held': {
      const { id, from, to, until } = entry
      const isUrgent = until === 'human'
      if (!held || !(listening || isUrgent)) return undefined
      if (!listening)
        return { id, header: '[guardrail]', text: `${describeEvent(entry)}. See: agent-hq held`, topic }
      const why = isUrgent ? 'waits for you' : until ? 'held until the pair reopens' : 'refused and held'
      const buttons = [button('Deliver', { kind: 'deliver', id }), button('Discard', { kind: 'discard', id })]
      // A refusal has made its sound already, with the notice of the lock.
      return {
        id,
        header: `[${why}: ${from} to ${to}]`,
        text: fullText(held),
        topic,
        buttons,
        isSilent: !isUrgent,
      }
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
  if (entry.type === 'state')
    return entry.state === 'answered' || isTakenBack(entry.state) ? entry.id : undefined
  if (entry.type === 'message') return entry.heldSince && entry.id
  if (entry.type === 'unlock') return entry.lock
  return entry.type === 'superseded' ||
    entry.type === 'verdict' ||
    entry.type === 'withdrawn' ||
    entry.type === 'dismissed'
    ? entry.id
    : undefined
}
