import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { clientCode, program, withDetachedClients } from '../support/program.ts'
import { world } from '../support/world.ts'

const FLAG = '--append-system-prompt-file='

function withInstructions(content) {
  const w = world({ agents: { nova: { instructions: 'nova.md', launch: { folder: '~' } } } })
  if (content !== undefined) w.write('nova.md', content)
  return w
}

test('instructions saved on Windows reach the client as clean text', async () => {
  const w = withInstructions(Buffer.from('\uFEFFSé breve.\r\nNo $(push).\r\n', 'utf16le'))
  const claude = program(w, 'claude')
  await w.cli(['start', 'nova'], claude)
  const file = claude
    .started()
    .args.find((arg) => arg.startsWith(FLAG))
    .slice(FLAG.length)
  expect(readFileSync(file, 'utf8')).toBe('Sé breve.\nNo $(push).')
})

test.for([
  ['missing', undefined, /nova's instructions, .*nova.md, are not there/],
  ['too long', 'x'.repeat(24 * 1024 + 1), /over 24 KiB/],
])('instructions that are %s stop the launch, and doctor says so', async ([, content, problem]) => {
  const w = withInstructions(content)
  expect((await w.cli(['doctor'], program(w, 'claude'))).stdout).toMatch(problem)
  expect(await w.cli(['start', 'nova'], program(w, 'claude'))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(problem),
  })
})

test.for([
  ['other', [], /not known how other takes instructions/],
  ['claude', ['--append-system-prompt', 'Mine'], /its instructions file is left out/],
])('%s %j starts without them, and says so', async ([command, args, warning]) => {
  const w = withInstructions('Be brief.')
  const client = program(w, command)
  expect((await w.cli(['start', 'nova', '--command', command, '--', ...args], client)).stderr).toMatch(
    warning,
  )
  expect(client.started().args.join()).not.toContain(FLAG)
})

test('a restart says when the conversation may still have the old instructions', async ({ skip }) => {
  const { w, hq } = withDetachedClients(skip, {
    agents: { nova: { instructions: 'nova.md', launch: { folder: '~', command: 'codex' } } },
  })
  program(w, 'codex', `if (process.argv.includes('app-server')) process.exit(1); ${clientCode(w)}`)
  w.write('nova.md', 'Be brief.')
  await hq('up')
  await w.context().profiles.merge('nova', { conversation: { client: 'codex', id: 'c1', folder: w.dir } })
  expect((await hq('restart', 'nova')).stdout).toMatch(/in its own conversation\.\n$/)
  w.write('nova.md', 'Never push.')
  expect((await hq('restart', 'nova')).stdout).toMatch(/instructions have changed.*agent-hq new nova/)
})
