import fc from 'fast-check'
import { expect, test } from 'vitest'
import { admit, hourlyCeiling } from '#core/guardrails/admit.ts'
import { EMPTY_LEDGER, refund } from '#core/guardrails/ledger.ts'
import { withUnlock } from '#core/guardrails/overrides.ts'
import { pairKey } from '#core/names.ts'

const HOUR = 3_600_000

const scenario = fc.record({
  agents: fc.integer({ min: 1, max: 9 }),
  rounds: fc.integer({ min: 1, max: 3 }),
  cooldownMs: fc.constantFrom(0, 1000, 300_000, HOUR, 3 * HOUR),
  sendsPerHour: fc.integer({ min: 0, max: 8 }),
  attempts: fc.array(
    fc.record({
      from: fc.nat(),
      to: fc.nat(),
      gap: fc.oneof(
        { weight: 12, arbitrary: fc.nat(30_000) },
        { weight: 1, arbitrary: fc.constantFrom(0, 999, 1000, 300_000, HOUR - 1, HOUR) },
      ),
      fails: fc.constantFrom(false, false, false, false, true),
      marks: fc.oneof(
        { weight: 5, arbitrary: fc.constant({}) },
        fc.constantFrom({ later: true }, { fyi: true }, { replaces: 'm' }, { granted: true }),
      ),
      unlockedFor: fc.oneof(
        { weight: 20, arbitrary: fc.constant(undefined) },
        fc.integer({ min: 1, max: 4 }),
      ),
    }),
    { minLength: 50, maxLength: 300, size: 'max' },
  ),
})

function play({ agents, rounds, cooldownMs, sendsPerHour, attempts }, { withHuman = true } = {}) {
  const rules = { standard: { rounds, cooldownMs }, pairs: new Map(), sendsPerHour }
  const names = [...Array.from({ length: agents }, (_, i) => `agent${i}`), 'human']
  let ledger = EMPTY_LEDGER
  let now = 0
  const sent = []
  for (const [i, attempt] of attempts.entries()) {
    now += attempt.gap
    const send = {
      id: `m${i}`,
      from: names[attempt.from % names.length],
      to: names[attempt.to % names.length],
      ...attempt.marks,
      granted: withHuman && attempt.marks.granted,
    }
    if (withHuman && attempt.unlockedFor)
      ledger = withUnlock(ledger, pairKey(send.from, send.to), attempt.unlockedFor, now)
    const before = ledger.exchanges[pairKey(send.from, send.to)]
    const verdict = admit(ledger, send, rules, now)
    ledger = JSON.parse(JSON.stringify(verdict.ledger))
    if (send.from === 'human' && send.to !== 'human') expect(verdict.refusal).toBeUndefined()
    if (verdict.refusal) continue
    if (attempt.fails) ledger = refund(ledger, send, now, before)
    else if (send.from !== 'human') sent.push({ ...send, now })
  }
  return { rules, sent }
}

function busiestHour(sends) {
  return Math.max(
    0,
    ...sends.map((first) => sends.filter(({ now }) => now >= first.now && now < first.now + HOUR).length),
  )
}

test('no sequence of sends by any number of agents exceeds the ceiling', () => {
  let reached = 0
  fc.assert(
    fc.property(scenario, (input) => {
      const { rules, sent } = play(input)
      const between = sent.filter(({ to }) => to !== 'human')
      const ceiling = hourlyCeiling(input.agents, rules)
      expect(busiestHour(between)).toBeLessThanOrEqual(ceiling)
      if (ceiling > 0 && busiestHour(between) === ceiling) reached++
      for (const name of new Set(sent.map(({ from }) => from))) {
        expect(busiestHour(between.filter(({ from }) => from === name))).toBeLessThanOrEqual(
          input.sendsPerHour,
        )
        expect(
          busiestHour(sent.filter(({ from, to }) => from === name && to === 'human')),
        ).toBeLessThanOrEqual(input.sendsPerHour)
      }
    }),
    { seed: 20_261, numRuns: 200 },
  )
  // Otherwise the property could hold only because everything was refused.
  expect(reached).toBeGreaterThan(20)
})

test('a pair always takes turns, and falls silent for a cooldown after its rounds', () => {
  fc.assert(
    fc.property(scenario, (input) => {
      const runs = new Map()
      for (const send of play(input, { withHuman: false }).sent.filter(
        ({ to, fyi, replaces }) => to !== 'human' && !fyi && !replaces,
      )) {
        expect(send.to).not.toBe(send.from)
        const pair = [send.from, send.to].sort().join()
        const last = runs.get(pair)?.at(-1)
        const continues = last && send.now - last.now < input.cooldownMs
        if (continues) expect(send.from).toBe(last.to)
        runs.set(pair, continues ? [...runs.get(pair), send] : [send])
        expect(runs.get(pair).length).toBeLessThanOrEqual(2 * input.rounds)
      }
    }),
    { seed: 20_262, numRuns: 200 },
  )
})

test('a direction gets three fyi messages in any cooldown', () => {
  let reached = 0
  const mostlyFyi = (attempt, i) => (i % 4 === 0 ? attempt : { ...attempt, marks: { fyi: true } })
  const busy = scenario.map((input) => ({
    ...input,
    agents: 2,
    sendsPerHour: 1000,
    attempts: input.attempts.map(mostlyFyi),
  }))
  fc.assert(
    fc.property(busy, (input) => {
      const fyis = play(input).sent.filter(({ fyi, to }) => fyi && to === 'agent0')
      for (const first of fyis) {
        const { length } = fyis.filter(({ now }) => now >= first.now && now < first.now + input.cooldownMs)
        expect(length).toBeLessThanOrEqual(3)
        if (length === 3) reached++
      }
    }),
    { seed: 20_264, numRuns: 100 },
  )
  expect(reached).toBeGreaterThan(30)
})
