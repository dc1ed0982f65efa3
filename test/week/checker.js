// Judges a week by what the stand-ins and the harness saw. It uses no code and no file of the product's.
import { readPost } from './posts.js'
import { affects, deadlineFor, troublesOf } from './troubles.js'

export const DEADLINE_MS = 120_000
const HOUR_MS = 3_600_000
/** A notice may come this long after its cause has passed, and a message this long after it was sent. */
const POSTING_MS = 60_000
const FREE_ANSWERS = 5

/** A sound for one of these is the operator's cue to act, or says why the answer that they wait for does not come. */
const WORTH_A_SOUND = ['dialog', 'cooldown', 'budget', 'limit', 'disk']
const NEEDS_TERMINAL = /\bagent-hq [a-z]|\bin its terminal|Look at its session|at its computer/

const quote = ({ text }) => JSON.stringify(text)

/** Gives each notice the trouble that it tells of. */
function matchNotices(posts, troubles, problem) {
  return posts.flatMap((post) => {
    if (post.marks.length > 0 || post.isRemark) return []
    const trouble = troubles.findLast(
      (one) =>
        one.cause === post.cause &&
        post.agents.every((agent) => affects(one, agent)) &&
        one.from <= post.at &&
        post.at <= deadlineFor(one.to, POSTING_MS, troubles) &&
        (one.mark?.test(post.text) ?? true),
    )
    if (!trouble) problem('untrue notice', quote(post))
    return trouble ? { ...post, trouble } : []
  })
}

/** When something must have come from that agent. A trouble excuses a wait only if the operator was told of it in time. */
function dueBy(at, agent, { troubles, notices }) {
  const isTold = (trouble) =>
    notices.some(
      (notice) =>
        notice.trouble === trouble &&
        notice.at <= deadlineFor(Math.max(at, trouble.from), DEADLINE_MS, troubles),
    )
  return deadlineFor(at, DEADLINE_MS, troubles, (trouble) => affects(trouble, agent) && isTold(trouble))
}

function checkMessages({ messages }, seen, problem) {
  const withMark = (mark) =>
    seen.posts.flatMap((post) => post.marks.filter((one) => one === mark).map(() => post))
  return messages.map(({ key, to, at, chat, parts = 0, says = '' }) => {
    for (const mark of [`a${key}`, ...Array.from({ length: parts }, (_, part) => `a${key}.${part + 1}`)]) {
      const [answer, again] = withMark(mark)
      if (!answer) problem('never answered', `${mark} from ${to}`)
      else if (answer.at > dueBy(at, to, seen)) problem('waited in silence', `${mark} from ${to}`)
      else if (answer.chat !== chat || !answer.text.includes(to) || !answer.text.includes(says))
        problem('wrong answer', quote(answer))
      if (again) problem('answered twice', quote(again))
    }
    const answeredAt = withMark(`a${key}`)[0]?.at
    return { answeredAt, wasExplained: answeredAt > deadlineFor(at, DEADLINE_MS, seen.troubles) }
  })
}

/** Returns the number of runs. A check's run is its command, which the harness saw. */
function checkSchedules({ schedules, checks, endedAt }, seen, problem) {
  let count = 0
  for (const { key, agent, kind, dueTimes } of schedules) {
    const runs =
      kind === 'check'
        ? checks.filter((one) => one.key === key)
        : seen.posts.flatMap((post) => post.marks.filter((mark) => mark === `s${key}`).map(() => post))
    count += runs.length
    const due = dueTimes.filter((time) => time <= endedAt)
    if (runs.some(({ at }) => !(at >= due[0]))) problem('schedule', `s${key} ran before its time`)
    for (const [index, time] of due.entries()) {
      const own = runs.filter(({ at }) => at >= time && !(at >= due[index + 1]))
      const name = `s${key}, due ${new Date(time).toISOString()},`
      if (own.length !== 1) problem('schedule', `${name} ran ${own.length} times`)
      else if (own[0].at > dueBy(time, agent, seen))
        problem('schedule', `${name} was late for no cause that was told`)
    }
  }
  return count
}

/** For one round a pair. A message passed the gate after its model wrote it, and before the other model saw it. */
function checkPairRule({ mail, sends, guardrails }, problem) {
  const cooldownMs = guardrails.cooldownSeconds * 1000
  const passed = mail
    .filter(({ from }) => from !== 'human' && from !== 'schedule')
    .map((one) => ({
      ...one,
      writtenAt: sends.find(({ input }) => input.message === one.text)?.at ?? one.at,
    }))
  for (const [index, { from, to, text, at }] of passed.entries()) {
    const own = passed.slice(0, index).filter((one) => one.from === from && one.to === to)
    const theirs = passed.slice(0, index).filter((one) => one.from === to && one.to === from)
    const isRecent = ({ writtenAt }) => at - writtenAt < cooldownMs
    const closing = theirs.filter((reply) =>
      own.some((one) => one.at <= reply.at && reply.at - one.writtenAt < cooldownMs),
    )
    if ([...own, ...closing].some(isRecent))
      problem('guardrail', `"${text}" from ${from} reached ${to} against the pair rule`)
  }
}

/** What an agent sends the operator uses its budget, except reminders and the first answers to each message. */
function checkBudgets({ messages, schedules, guardrails }, { posts }, problem) {
  const answers = new Map()
  const spent = posts.flatMap(({ at, marks }) =>
    marks.flatMap((mark) => {
      const key = Number.parseInt(mark.slice(1), 10)
      answers.set(key, (answers.get(key) ?? 0) + 1)
      const agent =
        schedules.find((one) => one.key === key && one.kind === 'task')?.agent ??
        (answers.get(key) > FREE_ANSWERS && messages.find((one) => one.key === key)?.to)
      return agent ? { agent, at } : []
    }),
  )
  for (const [index, { agent, at }] of spent.entries()) {
    const inHour = spent
      .slice(0, index + 1)
      .filter((one) => one.agent === agent && at - one.at < HOUR_MS - POSTING_MS)
    if (inHour.length > guardrails.sendsPerHour)
      problem('guardrail', `${agent} sent ${inHour.length} in an hour`)
  }
}

function checkReserve({ mail }, { troubles }, problem) {
  for (const reserve of troubles.filter(({ cause }) => cause === 'reserve'))
    for (const { from, to, at } of mail)
      if (from !== 'human' && affects(reserve, to) && reserve.from < at && at < reserve.to)
        problem('guardrail', `mail from ${from} woke ${to} past the reserve`)
}

/** Whether what the model was told of its dialog is what the operator chose. */
function isAsDecided(result, { label, words }) {
  const isRefused = /denied this|rejected by user|sent this plan back/.test(result)
  if (label === 'Allow' || label === 'Approve') return !isRefused
  if (label === 'Deny') return isRefused
  // Codex gets the reason for a denial apart from the result.
  return result.includes(label ?? words) || (words !== undefined && /rejected by user/.test(result))
}

function checkDialogs({ dialogs, decisions, files }, problem) {
  for (const { dialog, result, endedAt } of dialogs) {
    const first = decisions.find(({ post }) => new RegExp(`\\b${dialog}\\b`).test(post))
    if (result !== undefined && !(first?.at <= endedAt && isAsDecided(result, first)))
      problem('dialog', `${dialog} ended with ${JSON.stringify(result)}, which the operator did not choose`)
    // A dialog that died with its client has no result, and its button must have done nothing.
    if (files.includes(`made-${dialog}`) && (first?.label !== 'Allow' || result === undefined))
      problem('dialog', `the command of ${dialog} ran without leave`)
  }
}

/** Returns what each sound was for. */
function checkSounds({ posts, notices }, problem) {
  const sounded = new Set()
  return posts
    .filter(({ hasSound }) => hasSound)
    .map((post) => {
      const [mark] = post.marks
      if (mark) return mark.startsWith('s') ? 'for schedules' : 'for answers'
      const { trouble } = notices.find(({ at, text }) => at === post.at && text === post.text) ?? {}
      const isNeeded = WORTH_A_SOUND.includes(trouble?.cause) && !sounded.has(trouble)
      sounded.add(trouble)
      if (!isNeeded) problem('needless sound', quote(post))
      return !isNeeded ? 'needless' : trouble.cause === 'dialog' ? 'for prompts' : 'for troubles'
    })
}

/** Every agent that was killed is said to be back, runs once, and has its own conversation from the start. */
function checkAgents({ messages, turns, clients }, { troubles, notices }, problem) {
  for (const crash of troubles.filter(({ cause }) => cause === 'crash'))
    for (const agent of crash.agents)
      if (
        !notices.some(
          (one) => one.trouble === crash && one.agents.includes(agent) && / back\./.test(one.text),
        )
      )
        problem('silent death', `${agent} was killed, and the operator was not told that it is back`)
  for (const [index, { agent, at, pid }] of clients.entries()) {
    const other = clients.slice(0, index).find((one) => one.agent === agent && one.aliveAt > at)
    if (other) problem('ran twice', `${agent} ran as ${other.pid} and ${pid}`)
  }
  const firstOf = new Map()
  for (const { agent, keys } of turns) {
    if (keys.length > 0 && !firstOf.has(agent)) firstOf.set(agent, keys[0])
    if (keys.some((key) => messages.find((one) => one.key === key)?.to !== agent))
      problem('wrong conversation', `${agent} saw a message to another`)
    else if (keys[0] !== firstOf.get(agent))
      problem('lost conversation', `${agent} no longer has its first message`)
  }
}

export function check(record) {
  const problems = []
  const problem = (kind, text) => problems.push({ kind, text })
  const [posts, troubles] = [record.posts.map(readPost), troublesOf(record)]
  const seen = { posts, troubles, notices: matchNotices(posts, troubles, problem) }
  const requests = checkMessages(record, seen, problem)
  for (const post of posts) if (NEEDS_TERMINAL.test(post.text)) problem('needs a terminal', quote(post))
  const runs = checkSchedules(record, seen, problem)
  const idleRequests = record.modelRequests.filter(
    ({ at }) => record.idle.from <= at && at < record.idle.to,
  ).length
  if (idleRequests > 0) problem('request on an idle day', `${idleRequests} in all`)
  checkPairRule(record, problem)
  checkBudgets(record, seen, problem)
  checkReserve(record, seen, problem)
  checkDialogs(record, problem)
  const sounds = checkSounds(seen, problem)
  checkAgents(record, seen, problem)
  for (const text of record.violations) problem("Telegram's limits", text)
  return { problems, requests, runs, idleRequests, sounds }
}
