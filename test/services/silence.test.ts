import fc from 'fast-check'
import { expect, test } from 'vitest'
import { viewHeld } from '#services/human/held.ts'
import { unlock } from '#services/human/unlock.ts'
import { releaseDue } from '#services/mail/release.ts'
import { markRead, peek } from '#services/mail/unread.ts'
import { clocked, HOUR } from '../support/clocked.ts'

const move = fc.record({
  later: fc.constantFrom(true, true, true, false),
  fyi: fc.constantFrom(false, false, false, true),
  replaces: fc.constantFrom(false, false, true),
  quotes: fc.boolean(),
  kind: fc.constantFrom(undefined, undefined, undefined, 'done'),
})

/** What an agent does each time that it is woken, over and over. */
const habits = fc.array(fc.array(move, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 3 })

const scenario = fc.record({
  a: habits,
  b: habits,
  rounds: fc.integer({ min: 1, max: 2 }),
  granted: fc.integer({ min: 1, max: 3 }),
})

/** Far longer than three exchanges and their cooldowns take. */
const LOOKS = 16

test('two agents that answer whatever wakes them fall silent unless the human acts', async () => {
  let stoppedForHuman = 0
  async function play(input) {
    const { time, context, say } = clocked({ rounds: input.rounds, sendsPerHour: 1000 })
    const [wakes, lastSent] = [{ a: 0, b: 0 }, {}]
    async function answer(name, other) {
      const mail = peek(context, name, () => {})
      if (mail.every(({ fyi }) => fyi)) return false
      for (const { id } of mail) markRead(context, name, id)
      for (const { later, fyi, replaces, quotes, kind } of input[name][wakes[name]++ % input[name].length]) {
        const marks = { ...(fyi && { fyi }), ...(replaces && { replaces: lastSent[name] }) }
        const replyTo = quotes ? mail.at(-1) : undefined
        const sent = await say(`${name}>${other}`, `${time.now++}`, { later, replyTo, kind, ...marks })
        lastSent[name] = sent.message?.id ?? lastSent[name]
      }
      return true
    }
    /** For each look, more than a cooldown apart, how often they were woken. */
    async function leaveAlone() {
      const counts = []
      while (counts.length < LOOKS) {
        await releaseDue(context)
        let count = 0
        while ((await answer('a', 'b')) || (await answer('b', 'a'))) expect(++count).toBeLessThan(100)
        counts.push(count)
        time.now += 1.01 * HOUR
      }
      return counts.filter(Boolean).length
    }
    await say('a>b', 'the start')
    expect(await leaveAlone()).toBeLessThanOrEqual(4)
    if (viewHeld(context).some(({ waitsFor }) => waitsFor === 'human')) stoppedForHuman++
    await unlock(context, 'a', 'b', input.granted)
    expect(await leaveAlone()).toBeLessThanOrEqual(4)
  }
  await fc.assert(fc.asyncProperty(scenario, play), { seed: 20_263, numRuns: 40 })
  // Otherwise they could have fallen silent only because no loop began.
  expect(stoppedForHuman).toBeGreaterThan(3)
})
