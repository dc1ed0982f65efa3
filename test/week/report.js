function tally(names) {
  const counts = new Map()
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1)
  return [...counts].map(([name, count]) => `${count} ${name}`).join(', ') || 'none'
}

const FAULT_NAMES = {
  killClient: 'client killed',
  killTmux: 'tmux killed',
  killSupervisor: 'supervisor killed',
  fullDisk: 'full disk',
  outage: 'Telegram outage',
}

export function summary(title, record, { requests, runs, sounds, idleRequests, problems }) {
  const { happened, messages, posts, dialogs, realMs } = record
  const count = (list, isIt) => list.filter(isIt).length
  const faults = happened.filter(({ isFault }) => isFault).map(({ kind }) => FAULT_NAMES[kind] ?? kind)
  return [
    `${title}, ${Math.round(realMs / 1000)} s`,
    `  messages: ${tally(messages.map(({ as }) => as))}; ${count(requests, ({ answeredAt }) => answeredAt)} answered, ${count(requests, ({ wasExplained }) => wasExplained)} of them after a notice of the cause`,
    `  dialogs settled: ${count(dialogs, ({ result }) => result)}; scheduled runs: ${runs}; model requests on idle days: ${idleRequests}`,
    `  faults: ${tally(faults.sort())}`,
    `  sounds: ${sounds.length} in ${posts.length} posts: ${tally(sounds.sort())}`,
    `  problems: ${tally(problems.map(({ kind }) => kind))}`,
  ].join('\n')
}

function inOrder(...lists) {
  const lines = lists.flatMap(([list, describe]) => list.map((one) => ({ at: one.at, text: describe(one) })))
  const time = (at) => new Date(at).toUTCString().replace(/, .* (\S+) GMT/, ' $1')
  return lines
    .sort((a, b) => a.at - b.at)
    .map(({ at, text }) => `${time(at)}  ${text.replaceAll('\n', `\n${' '.repeat(22)}`)}`)
    .join('\n')
}

function describePost({ chat, text, editedTo, hasSound, buttons }) {
  const edit = editedTo && `\n(later: ${editedTo.split('\n').at(-1)})`
  const keys = buttons.length > 0 ? `\n${buttons.map((label) => `[${label}]`).join(' ')}` : ''
  return `${chat < 0 ? 'group' : 'bot  '} ${hasSound ? '♪' : ' '} ${text}${keys}${edit ?? ''}`
}

const onPhone = ({ acts, posts, happened }) => [
  [
    happened.filter(({ isFault }) => isFault),
    ({ kind, details }) => `        -- ${kind} ${JSON.stringify(details)}`,
  ],
  [acts, ({ text }) => `you     ${text}`],
  [posts, describePost],
]

/** What the operator saw and did, with ♪ for a sound. The faults, which they did not see, come after two dashes. */
export const conversation = (record) => `${inOrder(...onPhone(record))}\n`

/** The same with what the clients did, for finding the cause of a failure. */
export const timeline = (record) =>
  inOrder(
    ...onPhone(record),
    [record.clients, ({ agent, pid }) => `        ${agent} starts as ${pid}`],
    [record.modelRequests, () => '        a model request has been counted'],
    [record.turns, ({ agent, news }) => `        ${agent} hears ${JSON.stringify(news.slice(-700))}`],
  )
