import { expect, test } from 'vitest'
import { DAY, weekPlan } from './plan.js'

const FAULTS = ['killClient', 'killTmux', 'killSupervisor', 'reboot', 'fullDisk', 'outage', 'quota', 'budget']
const SEEDS = [1, 2, 3, 4, 5]
const countsOf = ({ episodes }) => FAULTS.map((fault) => episodes.filter(({ kind }) => kind === fault).length)

test('a seed fixes the week, and other seeds have other counts of faults', () => {
  expect(weekPlan('long', 7)).toEqual(weekPlan('long', 7))
  expect(new Set(SEEDS.map((seed) => countsOf(weekPlan('long', seed)).join())).size).toBe(SEEDS.length)
})

test.for(['short', 'long'])(
  'a %s week has every fault, and two days on which the operator does nothing',
  (form) => {
    for (const plan of SEEDS.map((seed) => weekPlan(form, seed))) {
      const { start, end, idle, episodes } = plan
      expect(countsOf(plan)).not.toContain(0)
      expect([end - start, idle.to - idle.from]).toEqual([7 * DAY, 2 * DAY])
      expect(
        episodes.filter(({ at, when }) => at >= idle.from && at < idle.to && when !== 'unwatched'),
      ).toEqual([])
    }
  },
)
