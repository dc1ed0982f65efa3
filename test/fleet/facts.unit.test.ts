import fc from 'fast-check'
import { expect, test } from 'vitest'
import { admit } from '#core/guardrails/admit.ts'
import { current, EMPTY_LEDGER, withExchange } from '#core/guardrails/ledger.ts'
import { withNotice } from '#core/guardrails/overrides.ts'
import { absorb, changedKeys, changeTo, withBase, withoutTurn, withPauseAt } from '#fleet/sync/facts.ts'

const HOUR = 3_600_000
const RULES = { standard: { rounds: 2, cooldownMs: HOUR }, pairs: new Map(), sendsPerHour: 1000 }
const PAIR = 'pair:a:b'

/** Ledgers and a bucket, on paper. The agents a and b live on machine 0. */
function fleet() {
  const f = {
    now: HOUR,
    revision: 0,
    bucket: new Map(),
    ledgers: [0, 1, 2].map(() => ({ ...EMPTY_LEDGER, bases: {} })),
  }
  const change = (m, next) => {
    f.ledgers[m] = JSON.parse(JSON.stringify(next(f.ledgers[m]) ?? f.ledgers[m]))
  }
  const moves = {
    send: (_, from) =>
      change(
        0,
        (ledger) =>
          admit(ledger, { id: `m${f.now}`, from, to: from === 'a' ? 'b' : 'a' }, RULES, f.now).ledger,
      ),
    notice: (m) =>
      change(m, (ledger) => withNotice(ledger, { id: `n${f.now}`, from: 'a', to: 'b' }, 'cooldown')),
    unlock: (m) => change(m, (ledger) => withExchange(ledger, 'a:b', undefined)),
    pause: (m) => change(m, (ledger) => withPauseAt(ledger, 'c', true, f.now)),
    resume: (m) => change(m, (ledger) => withPauseAt(ledger, '*', false, f.now)),
    take(m) {
      for (const [key, known] of f.bucket) change(m, (ledger) => absorb(ledger, key, known, f.now))
    },
    share(m) {
      for (const key of changedKeys(f.ledgers[m], f.now)) {
        change(m, (ledger) => absorb(ledger, key, f.bucket.get(key) ?? { at: 0, revision: 0 }, f.now))
        const own = changeTo(f.ledgers[m], key, f.now)
        if (!own) continue
        f.bucket.set(key, { ...own, revision: ++f.revision })
        change(m, (ledger) => withBase(ledger, key, f.bucket.get(key)))
      }
    },
  }
  function play(steps) {
    for (const [move, m, from] of steps) {
      f.now += 1000
      moves[move](m, from)
    }
    return f
  }
  return { play, settle: () => play(['share', 'take'].flatMap((move) => [0, 1, 2].map((m) => [move, m]))) }
}

const stepsOf = (...moves) =>
  fc.array(fc.tuple(fc.constantFrom(...moves), fc.nat(2), fc.constantFrom('a', 'b')), {
    maxLength: 40,
    size: 'max',
  })
const gist = ({ exchanges, budgets, paused = [] }) => ({ exchanges, budgets, paused })

test('whatever each machine did apart, all agree once they have met, and then have nothing more to say', () => {
  fc.assert(
    fc.property(stepsOf('send', 'notice', 'unlock', 'pause', 'resume', 'take', 'share'), (steps) => {
      const { play, settle } = fleet()
      play(steps)
      const { ledgers, now } = settle()
      expect(ledgers.map(gist)).toEqual(ledgers.map(() => gist(ledgers[0])))
      expect(ledgers.flatMap((ledger) => changedKeys(ledger, now))).toEqual([])
    }),
    { seed: 7, numRuns: 300 },
  )
})

test('without an unlock, no meeting in any order takes a send out of an exchange or a budget', () => {
  fc.assert(
    fc.property(stepsOf('send', 'notice', 'take', 'share'), (steps) => {
      const exclusively = fleet().play(steps.map((step) => (step[0] === 'send' ? step : ['resume', 0])))
        .ledgers[0]
      const { play, settle } = fleet()
      play(steps)
      for (const { exchanges, budgets } of settle().ledgers) {
        expect(exchanges['a:b']?.count).toBe(exclusively.exchanges['a:b']?.count)
        expect(budgets).toEqual(exclusively.budgets)
      }
    }),
    { seed: 8, numRuns: 300 },
  )
})

test('an unlock lifts the exchange that it saw, and not one with a later send in it', () => {
  const countAfter = (...steps) => {
    const { play, settle } = fleet()
    play([['send', 0, 'a'], ['share', 0], ['take', 1], ['unlock', 1], ...steps])
    return settle().ledgers[2].exchanges['a:b']?.count
  }
  expect([countAfter(), countAfter(['notice', 0]), countAfter(['send', 0, 'b'])]).toEqual([
    undefined,
    undefined,
    2,
  ])
})

test('a machine whose clock jumps ahead forgets an exchange, and does not tell the fleet that it was lifted', () => {
  const { ledgers, now } = fleet().play([
    ['send', 0, 'a'],
    ['share', 0],
    ['take', 1],
  ])
  const lapsed = current(ledgers[1], RULES, now + 2 * HOUR)
  expect([Object.keys(ledgers[1].bases), lapsed.exchanges]).toEqual([[PAIR, 'budget:a:agents'], {}])
  expect(changedKeys(lapsed, now)).toEqual([])
})

test('a turn whose message never went is taken out, also from under a reply to it', () => {
  const opened = { count: 1, from: 'a', at: 1, id: 'lost' }
  const answered = { count: 2, from: 'b', at: 2, id: 'real', follows: 'lost' }
  const without = (value) => withoutTurn({ at: value.at, value }, 'lost', undefined, 9).value
  expect(without(opened)).toBeUndefined()
  expect(without(answered)).toEqual({ count: 1, from: 'b', at: 2, id: 'real' })
  expect(without({ ...answered, follows: 'other' })).toMatchObject({ count: 2 })
})

test('of a pause and a resume given apart, the later wins, also where it changed nothing', () => {
  const pausedAfter = (...steps) => {
    const { play, settle } = fleet()
    play([['pause', 0], ['share', 0], ['take', 1], ...steps])
    return settle().ledgers.map(({ paused = [] }) => paused.join())
  }
  expect(pausedAfter(['resume', 1], ['share', 1], ['pause', 0])).toEqual(['c', 'c', 'c'])
  expect(pausedAfter(['pause', 0], ['resume', 1], ['share', 1])).toEqual(['', '', ''])
})
