import fc from 'fast-check'
import { expect, test } from 'vitest'
import { lastMinute, paceDelay } from '#telegram/pace.ts'

test('however fast posts become ready, no minute holds more than 20', () => {
  fc.assert(
    fc.property(
      fc.array(fc.oneof(fc.constant(0), fc.nat(5000)), { minLength: 100, maxLength: 200 }),
      (gaps) => {
        const all = []
        let now = 0
        for (const gap of gaps) {
          now += gap
          now += paceDelay(lastMinute(all, now), now)
          all.push(now)
          expect(all.filter((at) => at >= now - 60_000).length).toBeLessThanOrEqual(20)
        }
      },
    ),
    { seed: 20_264, numRuns: 50 },
  )
})
