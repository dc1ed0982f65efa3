import { chmodSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { privateTmux } from '../support/tmux.ts'
import { CLI, listed, PATH, ROOT, world } from '../support/world.ts'

/** Puts a program on PATH that records how it was started, and then runs `rest`. */
function program(w, name, rest = '') {
  const record = join(w.dir, 'started.json')
  const path = join(w.folder('my bin'), name)
  const save = `require('fs').writeFileSync(${JSON.stringify(record)}, JSON.stringify({ args: process.argv.slice(2), env: process.env, cwd: process.cwd() }))`
  writeFileSync(path, `#!/usr/bin/env node\n${save}\n${rest}\n`)
  chmodSync(path, 0o755)
  return {
    path,
    env: { PATH: `${w.folder('my bin')}:${PATH}` },
    started: () => JSON.parse(readFileSync(record, 'utf8')),
  }
}

function clientCode(w) {
  w.write('screen', 'ready for work')
  const args = [CLI, w.path('screen'), w.path('keys')]
  return `process.argv.splice(2, Infinity, ...${JSON.stringify(args)}); import(${JSON.stringify(join(ROOT, 'test/support/fake-client.js'))})`
}

test('start wires the server, its permission and the channel, passes arguments on, and returns the exit code', async () => {
  const w = world()
  const claude = program(w, 'claude', 'process.exit(7)')
  const env = { ...claude.env, TELEGRAM_BOT_TOKEN: '1:SECRET' }
  expect((await w.cli(['start', 'Nova', '--', '--model', 'x', 'a prompt', '--json'], { env })).code).toBe(7)
  const { args, env: given } = claude.started()
  expect(args.slice(1)).toEqual([
    '--allowedTools=mcp__agent-hq',
    '--dangerously-load-development-channels=server:agent-hq',
    ...['--model', 'x', 'a prompt', '--json'],
  ])
  expect(given).toMatchObject({ AGENT_HQ_NAME: 'nova', TELEGRAM_BOT_TOKEN: '1:SECRET' })
  expect(args.join()).not.toContain('SECRET')
  const server = JSON.parse(args[0].replace('--mcp-config=', '')).mcpServers['agent-hq']
  const agent = await w.agent(undefined, { command: [server.command, ...server.args], env: server.env })
  expect(await agent.list()).toContain('nova (you)')
})

test("an agent that is started from another's shell inherits nothing of that session", async () => {
  const w = world()
  const claude = program(w, 'claude')
  const session = {
    CLAUDECODE: '1',
    CLAUDE_CODE_MESSAGING_SOCKET: w.path('s'),
    AGENT_HQ_NAME: 'lead',
    AGENT_HQ_PORT: '7001',
  }
  await w.cli(['start', 'worker', '--no-channel', '--doorbell', 'tmux'], {
    env: { ...claude.env, ...session },
  })
  const { args, env } = claude.started()
  expect(args.join()).not.toContain('channels')
  expect(Object.entries(env).filter(([key]) => /^(CLAUDE|AGENT)/.test(key))).toEqual([
    ['AGENT_HQ_NAME', 'worker'],
    ['AGENT_HQ_DOORBELL', 'tmux'],
  ])
})

test('--command takes a path with spaces, or a command line that no shell reads', async () => {
  const w = world()
  const other = program(w, 'other')
  await w.cli(['start', 'nova', '--command', other.path])
  expect(other.started()).toMatchObject({ args: [], env: { AGENT_HQ_NAME: 'nova' } })
  await w.cli(['start', 'nova', '--command', `other 'a b' $HOME;`, '--', 'c'], other)
  expect(other.started().args).toEqual(['a b', '$HOME;', 'c'])
})

test.each([
  [['start', 'nova', '--command', 'no-such-client'], /^config: the program "no-such-client" was not found/],
  [['start', 'guest'], /^config: "guest" is not listed.*agent-hq add guest/],
  [['start', 'summit'], /^not_allowed: summit is already running/],
  [['start', 'a b'], /^invalid_argument: .*not a valid agent name/],
  [['start', 'nova', '--command', 'gemini'], /^config: .*agent-hq setup gemini/],
])('%j is refused with its cause', async (args, problem) => {
  const w = world(listed('nova', 'summit'))
  await w.agent('summit')
  expect(await w.cli(args, program(w, 'gemini'))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(problem),
  })
})

test('--tmux starts detached and without the channel flag, attach shows it, and stop ends it', async ({
  skip,
}) => {
  const w = world()
  const tmux = privateTmux(w, skip)
  const claude = program(w, 'claude', clientCode(w))
  const options = { env: { ...claude.env, ...tmux.env, OWN: 'kept' }, cwd: w.folder('a #{b} c') }
  const odd = ['ends in;', ';', '#{pane_id}', '$(touch x)', "it's"]
  expect(await w.cli(['start', 'my.app', '--tmux', '--', ...odd], options)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('my.app is up'),
  })
  expect(claude.started()).toMatchObject({
    args: [expect.anything(), '--allowedTools=mcp__agent-hq', ...odd],
    cwd: options.cwd,
    env: { OWN: 'kept' },
  })

  tmux.run('new-session', '-d', '-s', 'viewer', process.execPath, CLI, 'attach', 'my.app')
  await tmux.pane('viewer').shows('ready for work')

  expect((await w.cli(['stop', 'my.app', '--json'], options)).json()).toEqual({ name: 'my.app', up: false })
  expect((await w.cli(['stop', 'my.app'], options)).stderr).toContain('is not running')
  expect((await w.cli(['start', 'my.app', '--tmux'], options)).code).toBe(0)
})

test('a detached start that fails or hangs shows what the client said', async ({ skip }) => {
  const w = world()
  const tmux = privateTmux(w, skip)
  const start = (rest, ...more) =>
    w.cli(['start', 'nova', '--tmux', ...more], { env: { ...program(w, 'claude', rest).env, ...tmux.env } })
  expect(await start('console.error("unknown option"); process.exit(1)')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('unknown option'),
  })
  const hung = await start('console.log("Trust this folder?"); process.stdin.resume()', '--timeout', '0.5')
  expect(hung).toMatchObject({ code: 3, stdout: expect.stringContaining('agent-hq attach nova') })
  expect((await start('')).stderr).toMatch(/^not_allowed: nova is in tmux already/)
})

test('stop leaves alone an agent that it did not start', async ({ skip }) => {
  const w = world()
  const nova = await w.agent('nova')
  expect((await w.cli(['stop', 'nova'], privateTmux(w, skip))).stderr).toContain(
    'was not started with --tmux',
  )
  expect(await nova.list()).toContain('nova (you): up')
})

test("start carries over the user's lasting variables, and only reports a project's", async () => {
  const w = world()
  const claude = program(w, 'claude')
  const entry = (env) => JSON.stringify({ mcpServers: { 'agent-hq': { command: 'x', env } } })
  writeFileSync(
    join(w.dir, '.claude.json'),
    entry({ TELEGRAM_BOT_TOKEN: '1:SECRET', AGENT_HQ_NAME: 'other' }),
  )
  writeFileSync(join(w.folder('repo'), '.mcp.json'), entry({ AGENT_HQ_GROUP_ID: '-5' }))
  const { stderr } = await w.cli(['start', 'nova'], { ...claude, cwd: w.folder('repo') })
  const { env, args } = claude.started()
  expect([env.TELEGRAM_BOT_TOKEN, env.AGENT_HQ_NAME, env.AGENT_HQ_GROUP_ID]).toEqual([
    '1:SECRET',
    'nova',
    undefined,
  ])
  expect(args.join()).not.toContain('SECRET')
  expect(stderr).toContain('AGENT_HQ_GROUP_ID there will not apply')
})

test('a refusal on the command line turns the rings off, and a client that is set up as another is refused', async () => {
  const w = world()
  const claude = program(w, 'claude')
  await w.cli(
    ['start', 'nova', '--doorbell', 'tmux', '--', '--settings', '{"crossSessionInbound":"hold"}'],
    claude,
  )
  expect(claude.started().env.AGENT_HQ_DOORBELL).toBe('off')
  await w.cli(['setup', 'gemini', '--name', 'atlas'])
  expect((await w.cli(['start', 'nova', '--command', 'gemini'], program(w, 'gemini'))).stderr).toContain(
    'is set up to be "atlas"',
  )
})

test("the user's tmux configuration neither ends a detached agent nor keeps its old environment", async ({
  skip,
}) => {
  const w = world()
  const tmux = privateTmux(w, skip)
  const claude = program(w, 'claude', clientCode(w))
  for (const [config, OWN] of [
    ['set -g destroy-unattached on', 'first'],
    ['new-session -d -s main', 'second'],
    ['', 'third'],
  ]) {
    writeFileSync(join(w.dir, '.tmux.conf'), config)
    const options = { env: { ...claude.env, ...tmux.env, OWN } }
    expect((await w.cli(['start', 'nova', '--tmux'], options)).code).toBe(0)
    expect(claude.started().env.OWN).toBe(OWN)
    expect((await w.cli(['stop', 'nova'], options)).code).toBe(0)
  }
})
