import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { world } from '../support/world.ts'

const REGISTRY = `{
  // Who takes part
  "agents": {
    "nova": { "port": 7001 } // the first
  },
  "guardrails": {
    "rounds": 1, // enough
    "sendsPerHour": 30
  }
}
`

test('set, get and unset change one key, and keep the comments and the encoding', async () => {
  const w = world()
  const utf16 = (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le')
  w.write('agents.json', utf16(REGISTRY))
  expect((await w.cli(['config', 'set', 'guardrails.rounds', '3'])).stdout).toBe(
    'Set guardrails.rounds to 3 in ~/.agent-hq/agents.json.\n',
  )
  expect((await w.cli(['config', 'get', 'guardrails.rounds'])).stdout).toBe('3\n')
  await w.cli(['config', 'unset', 'guardrails.sendsPerHour'])
  expect(readFileSync(w.path('agents.json'))).toEqual(
    utf16(REGISTRY.replace('1, // enough\n    "sendsPerHour": 30', '3 // enough')),
  )
  expect((await w.cli(['config', 'get', '--json'])).json().value).toEqual({
    agents: { nova: { port: 7001 } },
    guardrails: { rounds: 3 },
  })
})

test('a key that is not set prints nothing, and its meaning goes to stderr', async () => {
  const w = world()
  expect(await w.cli(['config', 'get', 'retentionDays'])).toMatchObject({
    code: 0,
    stdout: '',
    stderr: expect.stringMatching(/not set.*Default: 90/),
  })
  expect((await w.cli(['config', 'unset', 'retentionDays'])).stdout).toBe('retentionDays was not set.\n')
  expect(w.list('.')).not.toContain('agents.json')
})

test.for([
  [['guardrails.rounds', 'many'], /guardrails.rounds must be a whole number from 1/],
  [['agents.nova.reportsTo', 'nobody'], /nova reports to nobody, who is not listed/],
  [['agents.summit', '{"port": 7001}'], /both have port 7001/],
  [['agents.nvoa.port', '7002'], /no agent named "nvoa". Nearest names: nova/],
  [['timeZone', 'Mars/Olympus'], /Mars/],
])('set %j is refused as the file would be, and changes nothing', async ([args, problem]) => {
  const w = world(REGISTRY)
  expect(await w.cli(['config', 'set', ...args])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(problem),
  })
  expect(w.read('agents.json')).toBe(REGISTRY)
})

test('a negative number, and arguments after --, are values', async () => {
  const w = world(REGISTRY)
  await w.cli(['config', 'set', 'telegram.groupId', '-1001234567890'])
  await w.cli(['config', 'set', 'agents.nova.launch.args', '--', '--model', 'opus'])
  expect((await w.cli(['config', 'get', '--json'])).json().value).toMatchObject({
    telegram: { groupId: -1001234567890 },
    agents: { nova: { launch: { args: ['--model', 'opus'] } } },
  })
})

test('a key that makes the first list of agents shuts nobody out', async () => {
  const w = world()
  const [nova] = await w.agents('nova', 'summit')
  expect((await w.cli(['config', 'set', 'agents.nova.description', 'Mail'])).stdout).toContain(
    'already taking part: summit',
  )
  expect((await nova.send('summit', 'hi')).text).toMatch(/^pushed/)
})

test("an agent's shell may neither read nor change the registry", async () => {
  const w = world({ fleet: { token: 'secret' } })
  for (const args of [
    ['get', 'fleet.token'],
    ['set', 'restrictShell', 'false'],
    ['unset', 'fleet'],
  ])
    expect(await w.cli(['config', ...args], { env: { AGENT_HQ_NAME: 'nova' } })).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('only the human'),
    })
})
