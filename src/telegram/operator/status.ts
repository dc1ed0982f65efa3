import { forChat } from '#config/registry/registry.ts'
import { EVERYONE } from '#core/guardrails/pause.ts'
import { HELD_WORDS } from '#core/messages/held-words.ts'
import { oneLine, plural } from '#core/text.ts'
import { duration } from '#core/time.ts'
import type { Context } from '#services/context/context.ts'
import { openQuestions } from '#services/human/answers.ts'
import { viewHeld } from '#services/human/held.ts'
import { overview, viewAgents } from '#services/human/overview.ts'

/** The answer to /status, in short lines for a phone. */
export function statusText(context: Context): string {
  const { exchanges, stuck, paused, ceiling, fleet } = overview(context)
  const agents = viewAgents(context).map(({ name, up, unread, status, machine }) => {
    const facts = [
      up ? 'up' : 'down',
      machine && `on ${machine}`,
      paused.includes(name) && 'paused',
      unread > 0 && `${unread} unread`,
      Object.hasOwn(stuck, name) && 'stuck',
    ]
    return `${name}: ${facts.filter(Boolean).join(', ')}${status ? ` · ${JSON.stringify(status)}` : ''}`
  })
  const locks = exchanges.map(({ agents: pair, state, lastFrom, until }) =>
    state === 'cooldown'
      ? `${pair.join(' and ')} reopen in ${duration(Date.parse(until) - context.now())}`
      : `${lastFrom} is waiting for ${pair.find((name) => name !== lastFrom)}`,
  )
  const questions = openQuestions(context).map(
    ({ from, text }) =>
      `${from} asks: ${oneLine(forChat(context.config(), text)).slice(0, 80).toWellFormed()}`,
  )
  const sections = [
    paused.includes(EVERYONE) ? ['Everyone is paused.'] : [],
    fleet?.warnings ?? [],
    agents,
    locks,
    questions,
    viewHeld(context).map(({ from, to, waitsFor }) => `Held, ${from} → ${to}: ${HELD_WORDS[waitsFor]}`),
    [`Ceiling: ${plural(ceiling.messagesPerHour, 'message')} an hour`],
  ]
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')
}
