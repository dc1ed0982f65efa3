import { expect, test } from 'vitest'
import { TEAM_HELP } from '#cli/team-help.ts'
import { OPERATIONS } from '#team/operations.ts'
import { commandsIn } from '../compat/compare.ts'
import { listed, world } from '../support/world.ts'

test('the help starts with an example, and has every command in a group, with its actions', async () => {
  const { stdout } = await world().cli(['--help'])
  expect(stdout).toMatch(/^Your own.*\n\nExample:\n {2}agent-hq init [\s\S]*\nGet started:\n {2}init /)
  expect(stdout).not.toContain('\nCommands:')
  expect(stdout).toMatch(/ {2}held .*\n +deliver \| discard\n/)
  expect(stdout).toMatch(/ {2}claims .*\n +stake \| check \| release \| list\n/)
  expect(commandsIn(stdout)).toEqual(expect.arrayContaining(['start', 'top', 'rooms', 'serve']))
  expect(stdout.split('\n').filter((line) => line.length > 80)).toEqual([])
})

test.for(OPERATIONS)(
  'the help of $name has words for a person, for each action and argument',
  ({ name, schema }) => {
    const { action, ...fields } = schema.shape
    const help = TEAM_HELP[name]
    expect(Object.keys(help.fields)).toEqual(expect.arrayContaining(Object.keys(fields)))
    expect(Object.keys(help.actions ?? {}).map((typed) => typed.split(' ')[0])).toEqual(action?.options ?? [])
  },
)

test.for(['send -h', 'help send', 'log nova -h', 'held deliver -h', '--json send -h'])(
  '%s shows help',
  async (line) => {
    expect(await world().cli(line.split(' '))).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^Usage: agent-hq \w/),
    })
  },
)

test.for([
  'send nova -h',
  'send nova try --help',
  'send -h nova hi',
  '--json send nova ls -V',
  'ask is it -h',
  'answer m1 --help',
])('%s sends nothing, and does not exit with 0', async (line) => {
  const w = world(listed('nova'))
  const { code, stdout, stderr } = await w.cli(line.split(' '))
  expect([code, w.journal()]).toEqual([2, []])
  expect(stdout + stderr).toContain('put -- before the text')
})

test('after -- a help flag is text', async () => {
  const w = world(listed('nova'))
  await w.cli(['send', 'nova', '--', 'ls', '-h'])
  expect(w.journal()[0].text).toBe('ls -h')
})

test.for([
  ['agents --every', "unknown option '--every'\nSee `agent-hq agents --help`."],
  ['send nova hi --wiat', "unknown option '--wiat'\n(Did you mean --wait?)\nSee `agent-hq send --help`."],
  ['token create', "missing required argument 'agent'\nSee `agent-hq token create --help`."],
  [
    'start nova --model x',
    "unknown option '--model'\nIf it is the client's own, put -- before it.\nSee `agent-hq start --help`.",
  ],
])('%s gets the advice that fits', async ([line, advice]) => {
  expect(await world().cli(line.split(' '))).toMatchObject({
    code: 2,
    stderr: `invalid_argument: ${advice}\n`,
  })
})
