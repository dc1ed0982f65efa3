import { EVERYONE } from '../core/controls.ts'
import { oneLine, plural } from '../core/text.ts'
import { duration } from '../core/time.ts'
import { openQuestions } from '../office/answers.ts'
import type { Office } from '../office/office.ts'
import { overview, viewAgents } from '../office/overview.ts'

/** The answer to /status, in short lines for a phone. */
export function statusText(office: Office): string {
  const { exchanges, stuck, paused, ceiling, fleet } = overview(office)
  const agents = viewAgents(office).map(({ name, up, unread, status, machine }) => {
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
      ? `${pair.join(' and ')} reopen in ${duration(Date.parse(until) - office.now())}`
      : `${lastFrom} is waiting for ${pair.find((name) => name !== lastFrom)}`,
  )
  const questions = openQuestions(office).map(
    ({ from, text }) => `${from} asks: ${oneLine(text).slice(0, 80).toWellFormed()}`,
  )
  const sections = [
    paused.includes(EVERYONE) ? ['Everyone is paused.'] : [],
    fleet?.warnings ?? [],
    agents,
    locks,
    questions,
    [`Ceiling: ${plural(ceiling.messagesPerHour, 'message')} an hour`],
  ]
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')
}
