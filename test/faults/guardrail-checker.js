import { groupBy, label, PATIENCE_MS } from './record.js'

/** A client knows only that a send was admitted between its start and its end, so each doubt favours the product. */
export function checkGuardrails(sends, arrived, { sendsPerHour, pairs }, unlocks, problem) {
  const delivered = arrived.map((send) => ({ ...send, over: send.admittedBy }))
  for (const [name, all] of groupBy(delivered, ({ by }) => by)) {
    if (all.length > sendsPerHour)
      problem('guardrail', `${name} sent ${all.length}, over its budget of ${sendsPerHour}`)
  }
  const pairOf = ({ by, to }) => [by, to].sort().join(':')
  const attempts = groupBy(sends, pairOf)
  for (const [pair, both] of groupBy(
    delivered.filter(({ replaces }) => !replaces),
    pairOf,
  )) {
    const rule = pairs[pair]
    const all = both.filter(({ fyi }) => !fyi)
    for (const fyis of groupBy(
      both.filter(({ fyi }) => fyi),
      ({ by }) => by,
    ).values())
      if (fyis.some((first) => withinCooldown(fyis, first, rule).length > 3))
        problem('guardrail', `${fyis[0].by} sent ${fyis[0].to} over three fyi messages within one cooldown`)
    const lifted = unlocks.filter((unlock) => unlock.pair === pair)
    if (lifted.length > 0) {
      checkDiscussions(all, rule, lifted, problem)
      continue
    }
    for (const first of all) {
      const inCooldown = withinCooldown(all, first, rule)
      if (inCooldown.length > 2 * rule.rounds)
        problem('guardrail', `${pair} exchanged ${inCooldown.length} within one cooldown`)
      if (!tookTurns(first, inCooldown, all))
        problem('guardrail', `${first.by} wrote to ${first.to} out of turn after ${label(first)}`)
    }
    // Between machines a turn is held for as long as its sender, or NATS, is out of reach.
    if (rule.cooldownSeconds > PATIENCE_MS / 1000 && !both[0].isAcross)
      checkRefusals(attempts.get(pair), all, problem)
  }
}

function withinCooldown(all, first, { cooldownSeconds }) {
  return all.filter(({ start, over }) => start >= first.start && over < first.start + cooldownSeconds * 1000)
}

/** Each unlock allows one discussion of its rounds. Between machines it takes effect at some later time. */
function checkDiscussions(all, rule, unlocks, problem) {
  const [{ pair, rounds }] = unlocks
  if (all.length > 2 * (rule.rounds + unlocks.length * rounds))
    problem('guardrail', `${pair} exchanged ${all.length} with ${unlocks.length} unlocks`)
  if (all.some(({ isAcross }) => isAcross)) return
  for (const [index, { end }] of unlocks.entries()) {
    const next = unlocks[index + 1]?.start ?? Number.POSITIVE_INFINITY
    const between = all.filter(({ start, over }) => start > end && over < next)
    if (between.length > 2 * rounds)
      problem('guardrail', `${pair} exchanged ${between.length} after one unlock`)
    if (
      !between.every((first) =>
        tookTurns(
          first,
          between.filter(({ start }) => start >= first.start),
          all,
        ),
      )
    )
      problem('guardrail', `${pair} did not take turns after an unlock`)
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
