import type { Command } from 'commander'
import { EVERYONE } from '#core/guardrails/pause.ts'
import { quote } from '#core/names.ts'
import { Fault } from '#core/refusal.ts'
import { WAY_WORDS } from '#core/ring.ts'
import { plural } from '#core/text.ts'
import { duration } from '#core/time.ts'
import { unmatchedNames } from '#services/agents/unmatched-names.ts'
import type { FleetStatus } from '#services/context/backend.ts'
import { restartsNeeded } from '#services/context/restart-notes.ts'
import { type Step, type Trace, traceMessage } from '#services/history/trace.ts'
import { openQuestions } from '#services/human/answers.ts'
import { type ExchangeView, type Overview, overview } from '#services/human/overview.ts'
import { allHeld, trackedHeld } from '#services/mail/held-store.ts'
import { notePeek } from '#services/mail/read-evidence.ts'
import { type TelegramState, telegramState } from '#telegram/checks.ts'
import type { Cli } from '../cli.ts'
import { indent, stamp } from '../layout.ts'

export function addStatus(program: Command, { context, output }: Cli): void {
  program
    .command('status')
    .description('show open exchanges, cooldowns, unread and stuck mail, and the hourly ceiling')
    .argument('[id]', "show one message's state instead, and how it got there")
    .action((id: string | undefined) => {
      if (id !== undefined) {
        const held = trackedHeld(context, id.trim())
        const trace = traceMessage(context, id.trim()) ?? (held && { ...held, stuck: false, steps: [] })
        if (!trace)
          throw new Fault(
            'unknown_message',
            `the journal has no message ${quote(id)}. \`agent-hq log\` shows the ids.`,
          )
        return output.result(trace, describeTrace(trace))
      }
      notePeek(context)
      for (const line of [...restartsNeeded(context), ...unmatchedNames(context)]) output.warn(line)
      const state = {
        ...overview(context),
        questions: openQuestions(context).length,
        held: allHeld(context).length,
      }
      if (state.held > 0)
        output.warn(`${plural(state.held, 'message')} held by the pair rule. See: agent-hq held`)
      const telegram = telegramState(context)
      output.result({ ...state, telegram: telegram ?? null }, describe(state, telegram, context.now()))
    })
}

function section(title: string, lines: readonly string[]): string {
  return lines.length === 0 ? `${title}: none` : `${title}:\n${indent(lines.join('\n'))}`
}

function describe(
  { exchanges, unread, stuck, ceiling, damaged, paused, questions, fleet }: Overview & { questions: number },
  telegram: TelegramState | undefined,
  now: number,
): string {
  const left = ({ until }: ExchangeView): string => duration(Date.parse(until) - now)
  const open = exchanges
    .filter(({ state }) => state === 'awaiting_reply')
    .map((exchange) => {
      const { agents, lastFrom, messages, rounds } = exchange
      const other = agents.find((name) => name !== lastFrom)
      return `${lastFrom} is waiting for ${other} (message ${messages} of ${rounds * 2}); lapses in ${left(exchange)}`
    })
  const locked = exchanges
    .filter(({ state }) => state === 'cooldown')
    .map(
      (e) =>
        `${e.agents.join(' and ')} reopen in ${left(e)}, or now with: agent-hq unlock ${e.agents.join(' ')}`,
    )
  const used = Object.entries(ceiling.used).map(
    ([name, count]) => `${name} has used ${count} of ${ceiling.sendsPerHour}`,
  )
  const stuckLines = Object.entries(stuck).map(
    ([name, ids]) =>
      `${name} has left ${plural(ids.length, 'message')} unread, the oldest ${ids[0]}. Look at its session.`,
  )
  return [
    ...(paused.length > 0 ? [`Paused: ${paused.includes(EVERYONE) ? 'everyone' : paused.join(', ')}`] : []),
    ...(questions > 0 ? [`${plural(questions, 'open question')} for you. See: agent-hq answer`] : []),
    section('Open exchanges', open),
    section('Cooldowns', locked),
    section(
      'Unread mail',
      Object.entries(unread).map(([name, count]) => `${name}: ${count}`),
    ),
    ...(stuckLines.length > 0 ? [section('Stuck mail', stuckLines)] : []),
    `Ceiling: ${plural(ceiling.messagesPerHour, 'message')} an hour between agents ` +
      `(${plural(ceiling.agents, 'agent')}, ${ceiling.sendsPerHour} each)`,
    ...used.map(indent),
    ...(fleet ? [fleetLine(fleet)] : []),
    ...(telegram ? [`Telegram mirror: ${mirrorLine(telegram)}`] : []),
    ...(damaged.length > 0 ? [section('Damaged files that were set aside', damaged)] : []),
  ].join('\n')
}

function fleetLine({ machine, connected, machines }: FleetStatus): string {
  if (!connected) return `Fleet: this is ${machine}, which is not connected`
  const others = machines.map(({ name, up }) => `${name} (${up ? 'on' : 'off'})`)
  return `Fleet: this is ${machine}. ${others.length > 0 ? `Others: ${others.join(', ')}` : 'No other has joined yet'}`
}

function mirrorLine({ running, listening, problem }: TelegramState): string {
  if (running) return problem ?? (listening ? 'running, and listening to operators' : 'running')
  return `stopped. It catches up when an agent with a working token runs.${problem ? ` Last problem: ${problem}` : ''}`
}

function describeTrace({ id, from, to, ts, state, stuck, steps }: Trace): string {
  const line = (at: string, what: string): string => indent(`${stamp(at)}  ${what}`)
  const head = `${state} ${id}: ${from} → ${to}${stuck ? `. It is stuck: look at ${to}'s session.` : ''}`
  return [
    head,
    line(ts, state === 'held' ? 'held' : 'sent'),
    ...steps.map((step) => line(step.ts, stepWords(step))),
  ].join('\n')
}

function stepWords({ event, way, reaction }: Step): string {
  if (way === undefined) return reaction ?? event
  return way === 'channel' ? `${event} on the channel` : `rang ${WAY_WORDS[way]}`
}
