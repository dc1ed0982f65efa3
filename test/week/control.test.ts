import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { check } from './checker.js'
import { CONTROLS } from './controls.js'
import { controlPlan } from './plan.js'
import { summary } from './report.js'
import { runWeek } from './week.ts'

const { WEEK_CONTROL: name, WEEK_SEED: seed } = process.env

test(`the checker catches a build without ${name}`, async ({ skip }) => {
  const { file, edit, course, problem } = CONTROLS[name]
  const setup = (bundler) =>
    bundler.onLoad({ filter: file }, ({ path }) => {
      const source = readFileSync(path, 'utf8')
      expect(source).toContain(edit[0])
      return { contents: source.replace(...edit), loader: 'ts' }
    })
  const plan = controlPlan(course, Number(seed))
  const { record, unfinished } = await runWeek(plan, skip, { name: 'take-out', setup })
  const verdict = check(record)
  console.log(summary(`A build without ${name}, which must be caught`, record, verdict))
  expect(unfinished).toBeUndefined()
  expect(verdict.problems.map(({ kind }) => kind)).toContain(problem)
})
