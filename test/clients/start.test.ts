import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { clientCode, program } from '../support/program.ts'
import { privateTmux } from '../support/tmux.ts'
import { CLI, listed, world } from '../support/world.ts'

test('start wires the server, its permission and the channel, passes arguments on, and returns the exit code', async () => {
  const w = world()
  const claude = program(w, 'claude', 'process.exit(7)')
  const env = { ...claude.env, TELEGRAM_BOT_TOKEN: '1:SECRET' }
  expect((await w.cli(['start', 'Nova', '--', '--model', 'x', 'a prompt', '--json'], { env })).code).toBe(7)
  const { args, env: given } = claude.started()
  expect(args.slice(1)).toEqual([
    '--allowedTools=mcp__agent-hq',
    expect.stringMatching(/^--allowedTools=Read\(.*attachments/),
    expect.stringMatching(/^--settings=\{"hooks"/),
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
  expect(await w.cli(['start', 'my.app', '--tmux', '--no-hooks', '--', ...odd], options)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('my.app is up'),
  })
  expect(claude.started()).toMatchObject({
    args: [
      expect.anything(),
      '--allowedTools=mcp__agent-hq',
      expect.stringMatching(/^--allowedTools=Read\(.*attachments/),
      ...odd,
    ],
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
  const showFile = "console.log(require('fs').readFileSync(process.env.AGENT_HQ_VARIABLES_FILE, 'utf8'))"
  const claude = program(w, 'claude', showFile)
  const entry = (env) => JSON.stringify({ mcpServers: { 'agent-hq': { command: 'x', env } } })
  writeFileSync(
    join(w.dir, '.claude.json'),
    entry({ TELEGRAM_BOT_TOKEN: '1:SECRET', AGENT_HQ_NAME: 'other' }),
  )
  writeFileSync(join(w.folder('repo'), '.mcp.json'), entry({ AGENT_HQ_GROUP_ID: '-5' }))
  const { stdout, stderr } = await w.cli(['start', 'nova'], { ...claude, cwd: w.folder('repo') })
  const { env, args } = claude.started()
  const secrets = JSON.parse(stdout)
  expect([secrets.TELEGRAM_BOT_TOKEN, env.AGENT_HQ_NAME, env.AGENT_HQ_GROUP_ID]).toEqual([
    '1:SECRET',
    'nova',
    undefined,
  ])
  expect(JSON.stringify([args, env])).not.toContain('SECRET')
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

test.each(['agent', 'cursor-agent'])('the command %s is Cursor', async (command) => {
  const w = world()
  const result = await w.cli(['start', 'nova', '--command', command], program(w, command))
  expect(result.stderr).toContain('agent-hq setup cursor')
})

test("OpenCode's launch keeps the user's own inline configuration, and --no-hooks leaves out the plugin", async () => {
  const w = world()
  const opencode = program(w, 'opencode')
  const start = (own, ...more) =>
    w.cli(['start', 'nova', '--command', 'opencode', ...more], {
      env: { ...opencode.env, OPENCODE_CONFIG_CONTENT: own },
    })
  const given = () => JSON.parse(opencode.started().env.OPENCODE_CONFIG_CONTENT)
  await start('{"model":"a/b","plugin":["mine"]}')
  expect(given()).toMatchObject({
    model: 'a/b',
    plugin: ['mine', expect.stringMatching(/^file:/)],
    mcp: { 'agent-hq': { environment: { AGENT_HQ_NAME: 'nova' } } },
  })
  await start('', '--no-hooks')
  expect(Object.keys(given())).toEqual(['mcp', 'permission'])
  expect((await start('{"a"')).stderr).toMatch(/^config: OPENCODE_CONFIG_CONTENT/)
})

test('a Codex whose app-server does not start runs by itself, with the same server', async () => {
  const w = world()
  const codex = program(w, 'codex', 'process.exit(7)')
  const result = await w.cli(['start', 'nova', '--command', 'codex', '--', '-m', 'x', 'a prompt'], codex)
  expect(result).toMatchObject({ code: 7, stderr: expect.stringContaining('`app-server` did not start') })
  const { args } = codex.started()
  expect(args).toContain('mcp_servers.agent-hq.env.AGENT_HQ_NAME="nova"')
  expect([args[0], ...args.slice(-3)]).toEqual(['-c', '-m', 'x', 'a prompt'])
  expect(w.list('companions')).toEqual([])
})

test.each([
  [['--add-dir', 'more'], '--add-dir'],
  [['--config=a="SECRET"'], '--config'],
  [['resume', '--last', '-s', 'read-only'], '-s'],
])('Codex with %j runs by itself, and start says why', async (args, option) => {
  const w = world()
  const codex = program(w, 'codex')
  const { stderr } = await w.cli(['start', 'nova', '--command', 'codex', '--', ...args], codex)
  expect(stderr).toContain(`with ${option}, Codex runs without its app-server`)
  expect(codex.started().args).not.toContain('--remote')
})

test("a detached launch turns Claude Code's Telegram plugin off, unless that is its channel", async ({
  skip,
}) => {
  const w = world()
  const [claude, tmux, id] = [program(w, 'claude'), privateTmux(w, skip), 'telegram@claude-plugins-official']
  writeFileSync(
    join(w.folder('.claude'), 'settings.json'),
    JSON.stringify({ enabledPlugins: { [id]: true } }),
  )
  async function turnedOff(...args) {
    await w.cli(['start', 'nova', ...args], { env: { ...claude.env, ...tmux.env } })
    const settings = claude.started().args.find((arg) => arg.startsWith('--settings='))
    return JSON.parse(settings.slice('--settings='.length)).enabledPlugins
  }
  expect(await turnedOff('--tmux')).toEqual({ [id]: false })
  expect(await turnedOff('--tmux', '--', '--channels', `plugin:${id}`)).toBeUndefined()
  expect(await turnedOff()).toBeUndefined()
})
