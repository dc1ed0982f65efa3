import { expect, test } from 'vitest'
import { codexMachine, opencodeMachine } from './other-machines.ts'

// Claude Code's are in init.test.ts.

/** As long as they may be, and made of what has to be escaped on the way. */
const LONGEST = `Do exec it. \n${`It's "so"\n`.repeat(2455)}The very end.`

test.for([
  ['Codex', codexMachine],
  ['OpenCode', opencodeMachine],
])("%s's model gets an agent's instructions, whole", async ([, machineFor], { skip }) => {
  const { w, hq, start, api } = await machineFor(() => undefined, skip)
  expect(LONGEST).toHaveLength(24 * 1024)
  w.write('agents.json', { agents: { nova: { instructions: 'nova.md' } } })
  w.write('nova.md', LONGEST)
  await start()
  await hq('send', 'nova', 'Hello')
  await expect.poll(() => api.requests.length).toBeGreaterThan(0)
  expect(JSON.stringify(api.requests[0])).toContain(JSON.stringify(LONGEST).slice(1, -1))
})
