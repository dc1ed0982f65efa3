import { expect, test } from 'vitest'
import { CallRunner } from '#mcp/tools/call-runner.ts'
import { TOOLS } from '#mcp/tools/core-tools.ts'
import { Agent } from '#services/session/agent.ts'
import { world } from '../support/world.ts'

const fail = () => {
  throw new Error('broken')
}

async function answers(spoil, tools = async () => TOOLS) {
  const agent = new Agent(world().context(), () => {})
  spoil(agent)
  const written = []
  const write = async (message) => written.push(message) > 0
  const calls = new CallRunner(agent, { tools, maxWaitSeconds: () => 1, warnings: [], write })
  await calls.start(7, { name: 'send_message', arguments: { to: 'human', message: 'hello' } })
  await agent.stop()
  return written.map(({ id, result }) => [id, result.isError, result.content[0].text])
}

test('a call is answered when the tools cannot be found', async () => {
  expect(await answers(() => {}, fail)).toEqual([[7, true, expect.stringMatching(/^internal: broken/)]])
})

test('a send that was made is not called failed because its warnings cannot be gathered', async () => {
  expect(await answers((agent) => Object.assign(agent, { warnings: fail }))).toEqual([
    [7, undefined, expect.stringMatching(/^queued .*Warning: broken/s)],
  ])
})
