import { expect, test } from 'vitest'
import { terminalFacts } from '#services/agents/local-state.ts'
import { world } from '../support/world.ts'

test('without a boot id, a terminal from before this boot is not taken for the process that has its id now', async () => {
  const context = world().context()
  await context.launches.terminals.note('nova', 1000, { pid: process.pid, started: '@1000' })
  expect(terminalFacts(context, 'nova').is).toBe('from before this boot')
})
