import { isPaused } from '#core/guardrails/pause.ts'
import type { AgentView } from '#services/human/overview.ts'
import type { Snapshot } from './snapshot.ts'

type Sample = readonly [labels: Record<string, string>, value: number | boolean]

function family(name: string, help: string, samples: readonly Sample[]): string[] {
  const type = name.endsWith('_total') ? 'counter' : 'gauge'
  const lines = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([key, label]) => `${key}=${JSON.stringify(label)}`)
    return `agent_hq_${name}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${Number(value)}`
  })
  return [`# HELP agent_hq_${name} ${help}`, `# TYPE agent_hq_${name} ${type}`, ...lines]
}

/** Prometheus's text format. The counters start from what the journal holds. */
export function metrics(snapshot: Snapshot, refusals: ReadonlyMap<string, number>): string {
  const { agents, routes, exchanges, stuck, ceiling, questionCount } = snapshot
  const each = (name: string, help: string, value: (agent: AgentView) => number | boolean): string[] =>
    family(
      name,
      help,
      agents.map((agent) => [{ agent: agent.name }, value(agent)]),
    )
  const sent = routes.map(({ from, to, count }): Sample => [{ from, to }, count])
  const refused = [...refusals].map(([code, count]): Sample => [{ code }, count])
  const states = ['awaiting_reply', 'cooldown'].map(
    (state): Sample => [{ state }, exchanges.filter((one) => one.state === state).length],
  )
  const stuckBy = new Map(Object.entries(stuck))
  const lines = [
    family('messages_total', 'Messages sent.', sent),
    family('refusals_total', 'Sends refused.', refused),
    each('agent_up', 'Whether the agent is running.', ({ up }) => up),
    each('agent_paused', 'Whether the agent is paused.', ({ name }) => isPaused(snapshot, name)),
    each('unread_messages', 'Mail that the agent has not read.', ({ unread }) => unread),
    each(
      'stuck_messages',
      'Unread mail that ringing did not help.',
      ({ name }) => stuckBy.get(name)?.length ?? 0,
    ),
    family('exchanges', 'Pairs with an open exchange or a cooldown.', states),
    family('open_questions', 'Questions that wait for the human.', [[{}, questionCount]]),
    family('ceiling_messages_per_hour', 'The most that agents can send each other.', [
      [{}, ceiling.messagesPerHour],
    ]),
  ]
  return `${lines.flat().join('\n')}\n`
}
