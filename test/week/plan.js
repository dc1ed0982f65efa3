import { randomFrom } from '../support/random.js'

export const MINUTE = 60_000
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR

export const AGENTS = {
  nova: { client: 'claude', folder: 'home', description: 'My assistant' },
  coach: { client: 'claude', folder: 'home', description: 'Plans my training' },
  atlas: { client: 'codex', folder: 'shop', description: "Works on the shop's code" },
}
export const NAMES = Object.keys(AGENTS)
export const ON_CLAUDE = NAMES.filter((name) => AGENTS[name].client === 'claude')

/** The budget is small, so that using it up takes few posts. */
export const GUARDRAILS = { rounds: 1, cooldownSeconds: 3600, sendsPerHour: 3 }

/** For each kind of episode, how many a week has at least and at most in each form, and how the details of one are drawn. */
function kinds({ between, pick }) {
  const anyone = () => ({ agent: pick(NAMES) })
  const onClaude = () => ({ agent: pick(ON_CLAUDE) })
  const lasting = (draw) => () => ({ ...draw(), ms: Math.round(between(10, 60)) * MINUTE })
  const killed = () => ({ ...anyone(), when: pick(['idle', 'working', 'at a prompt']) })
  const dialog = (draw, ...choices) => lasting(() => ({ ...draw(), choice: pick(choices) }))
  function pair() {
    const { agent } = anyone()
    return { agent, peer: pick(NAMES.filter((name) => name !== agent)) }
  }
  return {
    chat: { short: [2, 3], long: [8, 14], draw: anyone },
    hurry: { short: [1, 1], long: [3, 5], draw: anyone },
    voice: { short: [1, 1], long: [2, 4], draw: anyone },
    file: { short: [1, 1], long: [2, 4], draw: anyone },
    reminder: { short: [1, 1], long: [2, 4], draw: lasting(anyone) },
    permission: { short: [1, 2], long: [3, 6], draw: dialog(anyone, 'Allow', 'Deny', 'words') },
    question: { short: [1, 1], long: [2, 3], draw: dialog(onClaude, 'Friday', 'Sunday', 'words') },
    plan: { short: [1, 1], long: [2, 3], draw: dialog(onClaude, 'Approve', 'words') },
    consult: { short: [1, 1], long: [1, 3], draw: pair },
    compaction: { short: [0, 1], long: [1, 2], draw: onClaude },
    killClient: { short: [1, 2], long: [2, 6], draw: killed },
    killTmux: { short: [1, 1], long: [1, 3], draw: killed },
    killSupervisor: { short: [1, 1], long: [1, 3], draw: anyone },
    reboot: { short: [1, 1], long: [1, 3], draw: lasting(killed) },
    fullDisk: { short: [1, 1], long: [1, 2], draw: lasting(anyone) },
    outage: { short: [1, 1], long: [1, 3], draw: lasting(anyone) },
    quota: { short: [1, 1], long: [1, 2], draw: lasting(onClaude) },
    budget: { short: [1, 1], long: [1, 2], draw: anyone },
  }
}

/** Midnight before that weekday, at least two days from now, so that a time of the week is never a real one. */
function nextMidnight(weekday) {
  let day = Math.floor(Date.now() / DAY) + 3
  while (new Date(day * DAY).getUTCDay() !== weekday) day++
  return day * DAY
}

const isWeekend = (time) => [0, 6].includes(new Date(time).getUTCDay())

/** The times from `from` to `to` that are `ms` after a midnight. */
export function daily(ms, from, to, { weekdays = false } = {}) {
  const times = []
  for (let time = from - (from % DAY) + ms; time < to; time += DAY)
    if (time > from && !(weekdays && isWeekend(time))) times.push(time)
  return times
}

/**
 * A week is a list of episodes, each a `kind` of errands.ts or faults.ts with the time before which it does not begin.
 * It starts between Tuesday and Friday, so that work goes on after the weekend, on which the operator writes nothing.
 */
export function weekPlan(form, seed) {
  const random = randomFrom(seed)
  const count = ([least, most]) => Math.floor(random.between(least, most + 1))
  const midnight = nextMidnight(count([2, 5]))
  const days = Array.from({ length: 7 }, (_, day) => midnight + day * DAY)
  const [saturday, sunday] = days.filter(isWeekend)
  const drawn = Object.entries(kinds(random))
    .flatMap(([kind, { draw, [form]: range }]) =>
      Array.from({ length: count(range) }, () => ({ kind, ...draw(), order: random.between(0, 1) })),
    )
    .sort((a, b) => a.order - b.order)
  // They are dealt out evenly, so that no day's episodes last into the next.
  const workdays = days.filter((day) => !isWeekend(day))
  const episodes = drawn.map(({ order, ...episode }, index) => {
    const place = (index * workdays.length) / drawn.length
    return {
      ...episode,
      at: workdays[Math.floor(place)] + (9 + 4 * (place % 1) + random.between(0, 0.5)) * HOUR,
    }
  })
  const unwatched = Array.from({ length: count(form === 'long' ? [1, 3] : [0, 1]) }, () => ({
    kind: random.pick(['killClient', 'killTmux', 'reboot']),
    agent: random.pick(NAMES),
    when: 'unwatched',
    ms: count([1, 6]) * HOUR,
    at: random.pick([saturday, sunday]) + random.between(2, 9) * HOUR,
  }))
  // These last over the times at which the daily schedules are due.
  const nights = workdays.filter(
    (day) => !isWeekend(day + DAY) && random.between(0, 1) < (form === 'long' ? 0.5 : 0.2),
  )
  const overnight = nights.map((day) => ({
    kind: random.pick(['reboot', 'outage', 'fullDisk']),
    agent: random.pick(NAMES),
    when: 'idle',
    ms: count([4, 9]) * HOUR,
    at: day + 23.5 * HOUR,
  }))
  return {
    names: NAMES,
    start: midnight + 8.5 * HOUR,
    end: midnight + 7 * DAY + 8.5 * HOUR,
    idle: { from: saturday, to: sunday + DAY },
    upgrade: { keepsGroup: random.pick([true, false]) },
    first: [
      { kind: 'dailyReminder', agent: random.pick(NAMES) },
      { kind: 'weekdayTask', agent: random.pick(NAMES) },
    ],
    episodes: [...episodes, ...unwatched, ...overnight].sort((a, b) => a.at - b.at),
  }
}

/** A few hours of a Friday, from a new machine: one agent consults another, or the weekend begins. */
export function controlPlan(course, seed) {
  const start = nextMidnight(5) + 20 * HOUR
  const agent = randomFrom(seed).pick(ON_CLAUDE)
  const base = {
    names: [agent, 'atlas'],
    start,
    first: [],
    idle: { from: start + 4 * HOUR, to: start + 8 * HOUR },
  }
  return course === 'consult'
    ? { ...base, end: start, episodes: [{ kind: 'consult', agent, peer: 'atlas', at: start }] }
    : { ...base, end: base.idle.to, episodes: [] }
}
