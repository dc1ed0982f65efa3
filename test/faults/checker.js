// Judges a run by what its clients saw. It imports nothing, and never looks in the state folder.

const PATIENCE_MS = 10_000
const EXPECTED = {
  initialize: ['ok'],
  stake: ['ok', 'claimed'],
  release: ['ok'],
  get: ['ok', 'not_found'],
  put: ['ok', 'conflict'],
  read: ['ok', 'standby'],
  send: ['ok', 'awaiting_reply', 'cooldown', 'budget'],
}

const label = ({ text }) => text.split(' ')[0]

function groupBy(list, keyOf) {
  const groups = new Map()
  for (const item of list) {
    if (!groups.has(keyOf(item))) groups.set(keyOf(item), [])
    groups.get(keyOf(item)).push(item)
  }
  return groups
}

/** `isAcross` says which pairs are on different machines. Their mail may be late, and NATS may be out of reach. */
export function check(history, guardrails, isAcross = undefined) {
  const problems = []
  const problem = (kind, text) => problems.push({ kind, text })
  const callsOf = (tool) =>
    history.flatMap((session) =>
      // A call that was never answered was over by the time its process was.
      session.calls
        .filter((call) => call.tool === tool)
        .map((call) => ({ ...call, session, by: session.name, over: call.end ?? session.goneAt })),
    )
  const sends = callsOf('send')
  const reads = callsOf('read')
    .filter(({ outcome }) => outcome === 'ok')
    .sort((a, b) => a.end - b.end)

  const readings = groupBy(
    reads
      .flatMap((read) => read.messages.map((message) => ({ ...message, read })))
      .map((one, rank) => ({ ...one, rank })),
    label,
  )
  const delivered = sends.filter((send) => send.outcome === 'ok' || readings.has(label(send)))
  for (const send of sends) send.isAcross = isAcross?.(send.by, send.to)
  checkProcesses(history, problem, isAcross)
  checkDelivery(sends, reads, readings, problem)
  const repeats = checkRepeats(history, readings, problem)
  checkGuardrails(sends, delivered, guardrails, problem)
  const count = (outcome) => sends.filter((send) => send.outcome === outcome).length
  const refused = Object.fromEntries(
    ['awaiting_reply', 'cooldown', 'budget', ...(isAcross ? ['unreachable'] : [])].map((code) => [
      code,
      count(code),
    ]),
  )
  return {
    problems,
    sent: count('ok'),
    refused,
    died: count(undefined),
    finished: delivered.length - count('ok'),
    repeats,
  }
}

function checkProcesses(history, problem, isAcross) {
  for (const { name, calls, freezes, endedBy, code, goneAt, stderr } of history) {
    if (endedBy === undefined || code) problem('crash', `${name} exited with ${code}: ${stderr}`)
    for (const { tool, start, end = goneAt, outcome, error, to } of calls) {
      const frozen = freezes.reduce(
        (sum, one) => sum + Math.max(0, Math.min(end, one.end) - Math.max(start, one.start)),
        0,
      )
      if (end - start - frozen > PATIENCE_MS)
        problem('blocked', `${name}'s ${tool} took ${Math.round(end - start - frozen)} ms`)
      const needsNats = isAcross && (tool === 'send' ? isAcross(name, to) : tool !== 'read')
      if (needsNats && outcome === 'unreachable') continue
      if (outcome !== undefined && !EXPECTED[tool].includes(outcome))
        problem('error', `${name}'s ${tool}: ${error}`)
    }
  }
}

function checkDelivery(sends, reads, readings, problem) {
  const emptyReads = groupBy(
    reads.filter(({ messages }) => messages.length === 0),
    ({ by }) => by,
  )
  const known = new Set(sends.map(label))
  for (const key of readings.keys()) if (!known.has(key)) problem('altered', `${key} was read and never sent`)
  for (const send of sends) {
    const [first] = readings.get(label(send)) ?? []
    if (!first) {
      if (send.outcome === 'ok') problem('lost', `${label(send)} to ${send.to} was never read`)
      continue
    }
    if (first.text !== send.text || first.read.by !== send.to)
      problem('altered', `${label(send)} arrived changed, or elsewhere`)
    if (send.outcome !== 'ok' && send.outcome !== undefined)
      problem('guardrail', `${label(send)} was refused, and arrived`)
    if (send.isAcross) continue
    const due = send.outcome === 'ok' ? send.end : send.over + PATIENCE_MS
    if (emptyReads.get(send.to)?.some(({ start, end }) => start > due && end < first.read.end)) {
      problem('late', `${label(send)} could not be read when it should have been there`)
    }
  }
  const succeeded = sends.filter((send) => send.outcome === 'ok' && readings.has(label(send)))
  for (const route of groupBy(succeeded, ({ by, to }) => `${by} ${to}`).values()) {
    let latestStart = 0
    for (const send of route.sort(
      (a, b) => readings.get(label(a))[0].rank - readings.get(label(b))[0].rank,
    )) {
      if (send.end < latestStart)
        problem('order', `${label(send)} was read after a message that was sent later`)
      latestStart = Math.max(latestStart, send.start)
    }
  }
}

/**
 * A server cannot write a result and note that it has in one step. One that is killed between the two must
 * repeat or lose that mail, so a repeat is allowed of exactly that: the last thing a killed process said.
 */
function wasLastWord({ session, end }) {
  return (
    session.endedBy === 'SIGKILL' && !session.calls.some((call) => call.start > end && call.end !== undefined)
  )
}

function checkRepeats(history, readings, problem) {
  let repeats = 0
  for (const [key, all] of readings) {
    repeats += all.length - 1
    if (!all.slice(0, -1).every(({ read }) => wasLastWord(read)))
      problem('repeat', `${key} was read ${all.length} times`)
  }
  for (const { name, pushes } of history) {
    if (new Set(pushes.map(({ id }) => id)).size < pushes.length)
      problem('repeat', `one process of ${name} got a push twice`)
    for (const push of pushes) {
      const earlier = readings.get(label(push))?.filter(({ read }) => read.end < push.at) ?? []
      if (!earlier.every(({ read }) => wasLastWord(read)))
        problem('repeat', `${label(push)} was pushed after it was read`)
    }
  }
  return repeats
}

/** A client knows only that a send was admitted between its start and its end, so each doubt favours the product. */
function checkGuardrails(sends, delivered, { sendsPerHour, pairs }, problem) {
  for (const [name, all] of groupBy(delivered, ({ by }) => by)) {
    if (all.length > sendsPerHour)
      problem('guardrail', `${name} sent ${all.length}, over its budget of ${sendsPerHour}`)
  }
  const pairOf = ({ by, to }) => [by, to].sort().join(':')
  const attempts = groupBy(sends, pairOf)
  for (const [pair, all] of groupBy(delivered, pairOf)) {
    const { rounds, cooldownSeconds } = pairs[pair]
    for (const first of all) {
      const inCooldown = all.filter(
        ({ start, over }) => start >= first.start && over < first.start + cooldownSeconds * 1000,
      )
      if (inCooldown.length > 2 * rounds)
        problem('guardrail', `${pair} exchanged ${inCooldown.length} within one cooldown`)
      if (!tookTurns(first, inCooldown, all))
        problem('guardrail', `${first.by} wrote to ${first.to} out of turn after ${label(first)}`)
    }
    // Between machines a turn is held for as long as its sender, or NATS, is out of reach.
    if (cooldownSeconds > PATIENCE_MS / 1000 && !all[0].isAcross)
      checkRefusals(attempts.get(pair), all, problem)
  }
}

/** In any stretch of time, one side's messages outnumber the other's by one at most. */
function tookTurns(first, inCooldown, all) {
  const own = inCooldown
    .filter(({ by }) => by === first.by)
    .map(({ over }) => over)
    .sort((a, b) => a - b)
  const replies = all
    .filter(({ by, over }) => by !== first.by && over >= first.start)
    .map(({ start }) => start)
    .sort((a, b) => a - b)
  return own.every((over, i) => i === 0 || replies[i - 1] <= over)
}

/** To be told to wait for a reply, an agent must have a message out that really arrived. */
function checkRefusals(attempts, delivered, problem) {
  const earliest = Math.min(...delivered.map(({ over }) => over))
  for (const refusal of attempts.filter(({ outcome }) => outcome === 'awaiting_reply')) {
    const mine = delivered.filter(({ by, start }) => by === refusal.by && start <= refusal.end)
    const theirs = delivered.filter(({ by, over }) => by !== refusal.by && over < refusal.start)
    const mayHaveReplied = delivered.some(({ by, start }) => by !== refusal.by && start <= earliest)
    const justified =
      mine.length > theirs.length || (mayHaveReplied && mine.length === theirs.length && mine.length > 0)
    const justDied = attempts.some(
      ({ outcome, start, over }) =>
        outcome === undefined && start <= refusal.end && refusal.start < over + PATIENCE_MS,
    )
    if (!justified && !justDied)
      problem('held', `${refusal.by} was made to wait for ${refusal.to} with nothing sent`)
  }
}
