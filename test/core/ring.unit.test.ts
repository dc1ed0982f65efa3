import { expect, test } from 'vitest'
import { nextRingAt, stuckAt } from '#core/ring.ts'

test('the waits between rings grow, and a working channel has no quick one', () => {
  const at = (rings, channelWorks) => nextRingAt({ lastAt: 0, rings }, { firstWaitMs: 3000, channelWorks })
  expect([0, 1, 2, 3].map((rings) => at(rings, false))).toEqual([3000, 30_000, 120_000, Infinity])
  expect([0, 1, 2, 3].map((rings) => at(rings, true))).toEqual([300_000, 600_000, 1_200_000, Infinity])
  expect(stuckAt({ lastAt: 0, rings: 0 }, { firstWaitMs: 3000, channelWorks: false })).toBe(453_000)
})
