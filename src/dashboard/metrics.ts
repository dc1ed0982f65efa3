import { isPaused } from '#core/guardrails/overrides.ts'
import type { Snapshot } from './snapshot.ts'

type Sample = readonly [labels: Record<string, string>, value: number | boolean]

function family(name: string, type: 'counter' | 'gauge', help: string, samples: readonly Sample[]): string[] {
  const lines = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([key, label]) => `${key}=${JSON.stringify(label)}`)
    return `agent_hq_${name}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${Number(value)}`
  })
  return [`# HELP agent_hq_${name} ${help}`, `# TYPE agent_hq_${name} ${type}`, ...lines]
}

/** Prometheus's text format. The counters start from what the journal holds. */
export function metrics(snapshot: Snapshot, refusals: ReadonlyMap<string, number>): string {
  const { agents, routes, exchanges, stuck, ceiling, questionCount } = snapshot
  const each = (value: (agent: Snapshot['agents'][number]) => number | boolean): Sample[] =>
    agents.map((agent) => [{ agent: agent.name }, value(agent)])
  const states = ['awaiting_reply', 'cooldown'].map(
    (state): Sample => [{ state }, exchanges.filter((one) => one.state === state).length],
  )
  const stuckBy = new Map(Object.entries(stuck))
  const lines = [
    family(
      'messages_total',
      'counter',
      'Messages sent.',
      routes.map(({ from, to, count }) => [{ from, to }, count]),
    ),
    family(
      'refusals_total',
      'counter',
      'Sends refused.',
      [...refusals].map(([code, count]) => [{ code }, count]),
    ),
    family(
      'agent_up',
      'gauge',
      'Whether the agent is running.',
      each(({ up }) => up),
    ),
    family(
      'agent_paused',
      'gauge',
      'Whether the agent is paused.',
      each(({ name }) => isPaused(snapshot, name)),
    ),
    family(
      'unread_messages',
      'gauge',
      'Mail that the agent has not read.',
      each(({ unread }) => unread),
    ),
    family(
      'stuck_messages',
      'gauge',
      'Unread mail that ringing did not help.',
      each(({ name }) => stuckBy.get(name)?.length ?? 0),
    ),
    family('exchanges', 'gauge', 'Pairs with an open exchange or a cooldown.', states),
    family('open_questions', 'gauge', 'Questions that wait for the human.', [[{}, questionCount]]),
    family('ceiling_messages_per_hour', 'gauge', 'The most that agents can send each other.', [
      [{}, ceiling.messagesPerHour],
    ]),
  ]
  return `${lines.flat().join('\n')}\n`
}
