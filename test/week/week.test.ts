import { mkdtempSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { check } from './checker.js'
import { weekPlan } from './plan.js'
import { conversation, summary, timeline } from './report.js'
import { runWeek } from './week.ts'

const { WEEK_FORM: form, WEEK_SEED: seed } = process.env

test('a team lives through a week of faults, and its operator has only the phone', async ({ skip }) => {
  const { record, unfinished, evidence } = await runWeek(weekPlan(form, Number(seed)), skip)
  const verdict = check(record)
  const folder = mkdtempSync(join(tmpdir(), `agent-hq-week-${seed}-`))
  writeFileSync(join(folder, 'phone.txt'), conversation(record))
  writeFileSync(join(folder, 'timeline.txt'), [timeline(record), ...evidence].join('\n\n'))
  console.log(summary(`The product, seed ${seed}`, record, verdict))
  console.log(`The phone's conversation, and all else that happened, are in ${folder}`)
  expect({ problems: verdict.problems, unfinished }).toEqual({ problems: [], unfinished: undefined })
})
