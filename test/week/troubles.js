/** While these last, the machine cannot reach the phone, so nobody can be told anything. */
const CUT_OFF = ['off', 'outage']

/**
 * What really held agents up, from when to when: the faults that the harness caused, and what the model ran into. One without
 * `agents` holds up all. A notice of one that has a `mark` must show it.
 */
export function troublesOf({ troubles, dialogs, sends, decisions, endedAt }) {
  const prompts = dialogs.map(({ agent, at, dialog }) => {
    const mark = new RegExp(`\\b${dialog}\\b`)
    const to = decisions.find(({ post }) => mark.test(post))?.at ?? endedAt
    return { cause: 'dialog', agents: [agent], from: at, to, mark }
  })
  const cooldowns = sends
    .filter(({ result }) => result?.startsWith('cooldown'))
    .map(({ agent, at, endedAt }) => ({ cause: 'cooldown', agents: [agent], from: at, to: endedAt }))
  return [...troubles, ...prompts, ...cooldowns]
    .map((one) => ({ ...one, to: Math.min(one.to, endedAt) }))
    .sort((a, b) => a.from - b.from)
}

export const affects = ({ agents }, agent) => agents?.includes(agent) ?? true

/**
 * The time by which something that was due `at` must have come. It moves past each trouble that begins before it, and that
 * either cuts the phone off or is excused.
 */
export function deadlineFor(at, waitMs, troubles, isExcused = (_) => false) {
  let start = at
  for (const trouble of troubles)
    if (trouble.from < start + waitMs && (CUT_OFF.includes(trouble.cause) || isExcused(trouble)))
      start = Math.max(start, trouble.to)
  return start + waitMs
}
