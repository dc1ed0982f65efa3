import { expect, test } from 'vitest'
import { check } from './checker.js'

// Times are in seconds here.
const LISTS =
  'messages posts troubles dialogs decisions files sends mail schedules checks modelRequests turns clients violations'

function week(parts) {
  const record = {
    ...Object.fromEntries(LISTS.split(' ').map((key) => [key, []])),
    guardrails: { cooldownSeconds: 3600, sendsPerHour: 1 },
    idle: { from: 50_000, to: 60_000 },
    endedAt: 100_000,
    ...parts,
  }
  return JSON.parse(JSON.stringify(record), (key, value) =>
    typeof value === 'number' && /^(at|from|to)$|At$/.test(key) ? value * 1000 : value,
  )
}

const post = (at, text, more?) => ({ at, text, chat: 42, hasSound: false, ...more })
const loud = (at, text) => post(at, text, { hasSound: true })
const message = (more?) => [{ key: 1, to: 'a', at: 0, chat: 42, ...more }]
const asked = (posts, troubles = [], more?) => ({ messages: message(more), posts, troubles })
const answer = (at, more?) => post(at, 'a\nYes. (a1)', { hasSound: true, ...more })
const trouble = (cause, from, to, agents?) => [{ cause, from, to, agents }]

const LIMIT = "a could not answer your message: it has reached its plan's limit, which lifts at 13:00."
const limit = trouble('limit', 0, 1000, ['a'])
const BACK = 'a is back. It was down because its client was killed.'
const crash = (agents = ['a']) => trouble('crash', 0, 10, agents)

const schedule = (kind, ...times) => [{ key: 2, agent: 'a', kind, dueTimes: times.map((at) => at * 1000) }]
const runs = (...times) => times.map((at) => loud(at, 'a (reminder)\nPills (s2)'))
const reminded = (...times) => ({ schedules: schedule('reminder', 1000, 9000), posts: runs(...times) })

const PROMPT = 'a asks for permission to use Bash\ncommand: touch made-d3'
const DENIED = 'Your user denied this from Agent HQ.'
const dialog = (result, decision?, files = []) => ({
  dialogs: [{ agent: 'a', dialog: 'd3', at: 0, result, endedAt: 10 }],
  decisions: decision ? [{ at: 5, post: PROMPT, ...decision }] : [],
  files,
})

const talk = (...all) => ({ mail: all.map(([at, from, to], index) => ({ at, from, to, text: `#${index}` })) })
const parts = (...times) =>
  asked([answer(1), ...times.map((at, index) => post(at, `a\n(a1.${index + 1})`))], [], {
    parts: times.length,
  })
const afterBudget = (at) => ({
  ...parts(1, 1, 1, 1, 1, at),
  troubles: trouble('budget', 0, 3660, ['a']),
  posts: [loud(2, 'a has used its messages to you for this hour.'), ...parts(1, 1, 1, 1, 1, at).posts],
})
const pastReserve = (from) => ({ ...talk([50, from, 'a']), troubles: trouble('reserve', 0, 100, ['a']) })
const turns = (...all) => ({
  ...asked([answer(1)]),
  turns: all.map(([agent, ...keys]) => ({ agent, keys })),
})
const client = (at, aliveAt) => ({ agent: 'a', at, aliveAt })

test.for([
  ['an answer in time', asked([answer(120)])],
  ['no answer', asked([]), 'never answered'],
  ['a cause, and never an answer', asked([loud(5, LIMIT)], limit), 'never answered'],
  ['a missing part', asked([answer(1)], [], { parts: 1 }), 'never answered'],
  ['a late answer', asked([answer(121)]), 'waited in silence'],
  ['a late answer after its cause', asked([loud(5, LIMIT), answer(1120)], limit)],
  ['a cause that is not told', asked([answer(1001)], limit), 'waited in silence'],
  ['a cause that is told late', asked([loud(121, LIMIT), answer(1001)], limit), 'waited in silence'],
  ['an answer long after its cause', asked([loud(5, LIMIT), answer(1121)], limit), 'waited in silence'],
  [
    "another agent's cause",
    asked([loud(5, LIMIT.replace('a', 'b')), answer(1001)], trouble('limit', 0, 1000, ['b'])),
    'waited in silence',
  ],
  ['an answer after an outage', asked([answer(1120)], trouble('outage', 0, 1000))],
  ['an outage after the deadline', asked([answer(1001)], trouble('outage', 121, 1000)), 'waited in silence'],
  ['two answers', asked([answer(1), answer(2)]), 'answered twice'],
  ['an answer in the wrong chat', asked([answer(1, { chat: -1 })]), 'wrong answer'],
  ['an answer without what the file says', asked([answer(1)], [], { says: 'Total: 7' }), 'wrong answer'],
  ['a cause that never was', { posts: [post(5, LIMIT)] }, 'untrue notice'],
  ['a cause that is long over', { posts: [post(1061, LIMIT)], troubles: limit }, 'untrue notice'],
  ['a post of no known meaning', { posts: [post(1, 'a is blocked.')] }, 'untrue notice'],
  [
    'advice for a terminal',
    { posts: [post(5, `${LIMIT} Run agent-hq status a`)], troubles: limit },
    'needs a terminal',
  ],

  ['a run for each time', reminded(1000, 9120)],
  ['a run that is missing', reminded(1000), 'schedule'],
  ['a run that comes twice', reminded(1000, 1001, 9000), 'schedule'],
  ['a run before its time', reminded(999, 1000, 9000), 'schedule'],
  ['a late run', reminded(1121, 9000), 'schedule'],
  ['a late run after a reboot', { ...reminded(2000, 9000), troubles: trouble('off', 900, 1990) }],
  ['a check that is made', { schedules: schedule('check', 1000), checks: [{ key: 2, at: 1001 }] }],
  ['a check that is not', { schedules: schedule('check', 1000) }, 'schedule'],
  ['requests around the idle days', { modelRequests: [{ at: 49_999 }, { at: 60_000 }] }],
  ['a request within them', { modelRequests: [{ at: 50_000 }] }, 'request on an idle day'],

  ['a message and its reply', talk([0, 'a', 'b'], [5, 'b', 'a'], [3605, 'a', 'b'])],
  ['two messages in a row', talk([0, 'a', 'b'], [5, 'a', 'b']), 'guardrail'],
  ['a message in the cooldown', talk([0, 'a', 'b'], [50, 'b', 'a'], [3620, 'a', 'b']), 'guardrail'],
  ['a budget that is kept', afterBudget(3700)],
  ['a budget that is exceeded', afterBudget(3000), 'guardrail'],
  ["the operator's message past the reserve", pastReserve('human')],
  ['a scheduled turn past the reserve', pastReserve('schedule'), 'guardrail'],

  ['a command that is allowed', dialog('', { label: 'Allow' }, ['made-d3'])],
  ['a command that is denied in words', dialog(`${DENIED} Not today`, { words: 'Not today' })],
  ['a dialog that nobody answered', dialog(DENIED), 'dialog'],
  ['a dialog that ends before the press', dialog('', { label: 'Allow', at: 11 }), 'dialog'],
  ["a press on another's prompt", dialog('', { label: 'Allow', post: `${PROMPT}0` }), 'dialog'],
  ['a denial that counts as leave', dialog('', { label: 'Deny' }), 'dialog'],
  ['another option than the one picked', dialog('"Day"="Friday"', { label: 'Sunday' }), 'dialog'],
  ['a command that runs although denied', dialog(DENIED, { label: 'Deny' }, ['made-d3']), 'dialog'],
  ["a dead session's button that works", dialog(undefined, { label: 'Allow' }, ['made-d3']), 'dialog'],

  ['a sound for a prompt', { ...dialog(), posts: [loud(1, PROMPT)] }],
  ['a second sound for it', { ...dialog(), posts: [loud(1, PROMPT), loud(2, PROMPT)] }, 'needless sound'],
  ['a quiet return', { posts: [post(5, BACK)], troubles: crash() }],
  ['a loud return', { posts: [loud(5, BACK)], troubles: crash() }, 'needless sound'],
  ['a sound for talk between agents', { posts: [loud(1, '[a → b]\nHello')] }, 'needless sound'],

  ['a kill that is not told', { posts: [post(5, BACK)], troubles: crash(['a', 'b']) }, 'silent death'],
  ['one client after another', { clients: [client(0, 5), client(5, 9)] }],
  ['two clients at once', { clients: [client(0, 6), client(5, 9)] }, 'ran twice'],
  ['a conversation that goes on', turns(['a'], ['a', 1], ['a', 1])],
  ['a conversation that begins anew', turns(['a', 1], ['a']), 'lost conversation'],
  ["another's conversation", turns(['b', 1]), 'wrong conversation'],
  ['a limit of Telegram', { violations: ['over one a second'] }, "Telegram's limits"],
])('%s', ([, record, ...kinds]) => {
  expect(check(week(record)).problems.map(({ kind }) => kind)).toEqual(kinds)
})

test('each sound is counted by what it was for', () => {
  const posts = [loud(1, PROMPT), loud(5, LIMIT), answer(6), ...runs(1000), post(1001, 'Heard: yes')]
  const record = { ...dialog(), ...asked(posts, limit), schedules: schedule('reminder', 1000) }
  expect(check(week(record)).sounds).toEqual(['for prompts', 'for troubles', 'for answers', 'for schedules'])
})
