import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { openInit, pressStart } from '../support/init.ts'
import { loginctl, userSystemd } from '../support/systemd.ts'
import { OPERATOR, TOKEN, telegram } from '../support/telegram.ts'
import { privateTmux } from '../support/tmux.ts'
import { CLI, PATH, ROOT, world } from '../support/world.ts'

const QUIET = ['--no-service', '--no-start']

/** A machine whose `claude` says whether it is signed in, and otherwise shows the file `screen` and starts the server. */
function machine(skip, { registry = undefined, isSignedIn = true } = {}) {
  const w = world(registry)
  const tmux = privateTmux(w, skip)
  const [screen, keys] = [join(w.dir, 'screen'), join(w.dir, 'keys')]
  writeFileSync(screen, '❯ ')
  writeFileSync(
    join(w.folder('my bin'), 'claude'),
    `#!/bin/sh
[ "$1" = auth ] && exec echo '{"loggedIn": ${isSignedIn}}'
exec node '${ROOT}/test/support/fake-client.js' '${CLI}' '${screen}' '${keys}'`,
    { mode: 0o755 },
  )
  const env = { ...tmux.env, PATH: `${w.folder('my bin')}:${PATH}` }
  const init = (args, options = {}) =>
    w.cli(['init', ...args], { ...options, env: { ...env, ...options.env } })
  const saved = async () => (await w.cli(['config', 'get', '--json'])).json().value
  return { w, tmux, env, init, saved, screen, keys }
}

async function withBot(m) {
  const t = await telegram()
  m.env.AGENT_HQ_TELEGRAM_API = t.env.AGENT_HQ_TELEGRAM_API
  return t
}

test('flags answer every question, and the team is started', async ({ skip }) => {
  const { w, init, saved } = machine(skip)
  writeFileSync(join(w.dir, 'own.md'), 'Be kind.')
  const result = await init([
    ...[
      '--agent',
      'Nova',
      '--folder',
      'a b',
      '--description',
      'Mail, "calendar" and $HOME',
      '--client',
      'claude',
    ],
    ...['--agent', 'coach', '--folder', '~/a b', '--description', 'Training', '--instructions', 'own.md'],
    ...[
      '--no-telegram',
      '--relay-prompts',
      '--no-remote-control',
      '--schedules',
      '--reserve',
      '15',
      '--no-service',
      '--json',
    ],
  ])
  expect(result.code, result.stderr).toBe(0)
  expect(result.json()).toMatchObject({
    agents: [
      { name: 'nova', state: 'ready' },
      { name: 'coach', state: 'ready' },
    ],
    greetedBy: null,
  })
  const launch = { folder: '~/a b', command: 'claude' }
  expect(await saved()).toEqual({
    agents: {
      nova: { description: 'Mail, "calendar" and $HOME', instructions: 'instructions/nova.md', launch },
      coach: { description: 'Training', instructions: '~/own.md', launch },
    },
    autoJoin: true,
    restrictShell: true,
    relayPermissions: true,
    toolsets: ['schedules'],
    guardrails: { quotaReservePercent: 15 },
  })
  expect(w.read('launches/nova.instructions')).toContain('What you are for: Mail, "calendar" and $HOME')
  expect(w.read('launches/coach.instructions')).toBe('Be kind.')
  expect(w.journal().filter(({ type }) => type === 'message')).toEqual([])
})

test('a lead and its reviewer share this folder, and get a review of several rounds', async ({ skip }) => {
  const { w, init, saved } = machine(skip)
  await init(['--yes', '--team', 'review', '--no-telegram', ...QUIET], { cwd: w.folder('shop') })
  const { lead, reviewer } = (await saved()).agents
  expect([lead.launch.folder, reviewer.launch.folder]).toEqual(['~/shop', '~/shop'])
  expect(w.read(lead.instructions)).toContain('ask reviewer to review it')
  expect(w.read(reviewer.instructions)).toContain('edit no file')
  const pair = await w.agents('lead', 'reviewer')
  const outcomes = []
  for (let turn = 0; turn < 9; turn++)
    outcomes.push(
      (await pair[turn % 2].send(turn % 2 ? 'lead' : 'reviewer', `Turn ${turn}`)).text.split(/\W/)[0],
    )
  expect(outcomes).toEqual([...Array(8).fill('pushed'), 'cooldown'])
})

test('run again, it changes only what is answered otherwise', async ({ skip }) => {
  const { w, init, saved } = machine(skip, {
    registry: '// Mine\n{ "guardrails": { "rounds": 2 /* enough */ } }',
  })
  await init(['--yes', '--no-telegram', ...QUIET])
  w.write('instructions/assistant.md', `${w.read('instructions/assistant.md')}Call me Sam.\n`)
  const [text, before] = [w.read('agents.json'), await saved()]
  expect(text).toMatch(/^\/\/ Mine.*\/\* enough \*\//s)
  expect((await init(['--yes', '--no-start'])).code).toBe(0)
  expect(w.read('agents.json')).toBe(text)

  await init([
    '--yes',
    '--no-telegram',
    '--no-start',
    '--no-schedules',
    '--agent',
    'assistant',
    '--description',
    'Costs $& more',
  ])
  const assistant = { ...before.agents.assistant, description: 'Costs $& more' }
  expect(await saved()).toEqual({ ...before, toolsets: [], agents: { assistant } })
  expect(w.read('instructions/assistant.md')).toMatch(/What you are for: Costs \$& more\n.*Call me Sam/s)
})

test.for([
  [[], /no terminal in which to ask "What do you want to start with\?" Give --agent or --team, or --yes/],
  [['--yes', '--agent', 'human'], /--agent: "human" is reserved/],
  [['--yes', '--agent', 'a', '--folder', 'screen/below'], /--folder: ~\/screen is a file/],
  [['--yes', '--agent', 'a', '--client', 'codex'], /Codex is not installed.*codex login/],
  [['--yes', '--agent', 'a', '--client', 'cursor'], /--client takes claude, codex, opencode/],
  [['--yes', '--agent', 'a', '--instructions', 'none.md'], /none.md is not there/],
  [['--yes', '--folder', 'a'], /after the --agent/],
  [['--yes', '--team', 'review'], /Which folder does lead work in.*Give --folder\./],
  [['--yes'], /not a bot token/],
])('init %j is refused, and nothing is made', async ([args, problem], { skip }) => {
  const { w, init } = machine(skip)
  const { code, stderr } = await init([...args, ...QUIET])
  expect(stderr).toMatch(problem)
  expect(code).toBeGreaterThan(0)
  expect([w.path('agents.json'), join(w.dir, 'agents')].filter(existsSync)).toEqual([])
})

test('a client that is not signed in is found before any question', async ({ skip }) => {
  const { code, stderr } = await machine(skip, { isSignedIn: false }).init([])
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining('Claude Code is not signed in. Run `claude auth login`.'),
  ])
})

test('an agent of a .mcp.json is noticed, and can still write to the new team', async ({ skip }) => {
  const { w, init } = machine(skip)
  const file = join(w.folder('shop'), '.mcp.json')
  const wired = JSON.stringify({
    mcpServers: { 'agent-hq': { command: 'agent-hq', env: { AGENT_HQ_NAME: 'summit' } } },
  })
  writeFileSync(file, wired)
  const { stderr } = await init(['--yes', '--agent', 'nova', '--folder', 'shop', '--no-telegram', ...QUIET])
  expect(stderr).toContain('~/shop/.mcp.json makes a session in shop the agent summit')
  expect(readFileSync(file, 'utf8')).toBe(wired)
  expect((await (await w.agent('summit')).send('nova', 'hi')).text).toMatch(/^queued/)
})

test("the bot of Claude Code's Telegram plugin is refused, and never called", async ({ skip }) => {
  const m = machine(skip)
  const t = await withBot(m)
  writeFileSync(join(m.w.folder('.claude/channels/telegram'), '.env'), `TELEGRAM_BOT_TOKEN="${TOKEN}"\n`)
  const { code, stderr } = await m.init(['--yes', ...QUIET], { input: TOKEN })
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining("That is the bot of Claude Code's Telegram plugin"),
  ])
  expect(t.calls).toEqual([])
})

test('a script pairs with a token on stdin, and is told of a group that the new bot is not in', async ({
  skip,
}) => {
  const m = machine(skip)
  const t = await withBot(m)
  const run = m.w.spawn(process.execPath, [CLI, 'init', '--yes', ...QUIET], {
    env: { ...m.env, AGENT_HQ_GROUP_ID: '-77' },
  })
  run.child.stdin.end(`${TOKEN}\n`)
  await pressStart(t, () => run.stderr)
  expect(await run.exited).toEqual([0, null])
  expect(run.stderr).toMatch(/group -77.*Add the bot to that group/)
  expect((await m.saved()).telegram).toEqual({ control: true, operators: [OPERATOR.id], format: 'markdown' })
  expect(m.w.read('telegram-token')).toBe(`${TOKEN}\n`)
})

test.for(['the wait for the phone', 'the last question'])(
  'Ctrl-C at %s leaves nothing half made',
  async (when, { skip }) => {
    const m = machine(skip)
    const t = await withBot(m)
    const init = openInit(m, ['--agent', 'nova', '--description', 'Mail', '--telegram'])
    await init.answer(/Which folder/)
    await init.answer(/token/, TOKEN)
    await init.shows(/press Start/)
    if (when === 'the last question') {
      // This answers nothing, since no question is open yet.
      init.keys('y')
      await pressStart(t, init.screen)
      for (const question of [/permission prompts/, /screens/, /reminders/, /quota/])
        await init.answer(question)
      await init.asks(/service/)
    }
    init.keys('C-c')
    expect(await init.ended()).toBe('130, restored')
    expect(init.said()).toContain('Nothing was changed')
    const made = [
      ...['agents.json', 'telegram-token', 'instructions'].map((file) => m.w.path(file)),
      join(m.w.dir, 'agents'),
    ]
    expect(made.filter(existsSync)).toEqual([])
  },
)

test('in a terminal, a wrong answer is asked for again', async ({ skip }) => {
  const m = machine(skip)
  await withBot(m)
  const init = openInit(m, ['--relay-prompts', '--schedules', '--reserve', '0', ...QUIET])
  await init.answer(/start with/)
  await init.answer(/called/, 'my coach')
  await init.asks(/not a valid agent name/)
  await init.answer(/called/, '', ...Array(6).fill('BSpace'))
  await init.answer(/folder does my work in/)
  await init.answer(/is my for/)
  await init.answer(/Your team is my\./)
  await init.answer(/in Telegram\?/)
  await init.answer(/token/, '1:revoked')
  await init.answer(/Try Telegram again/)
  expect(await init.ended()).toBe('0, restored')
  expect(await m.saved()).toMatchObject({ agents: { my: { launch: { folder: '~/agents/my' } } } })
  expect(existsSync(m.w.path('telegram-token'))).toBe(false)
})

test('without a terminal, a dialog is named and left unanswered', async ({ skip }) => {
  const { init, screen, keys } = machine(skip)
  writeFileSync(screen, 'Trust this folder?\r\n❯ 1. Yes\r\n  2. No\r\nEnter to confirm')
  const { code, stderr } = await init(['--yes', '--no-telegram', '--no-service'])
  expect([code, stderr]).toEqual([
    3,
    expect.stringMatching(/whether to trust its folder.*agent-hq attach assistant/),
  ])
  expect(existsSync(keys)).toBe(false)
})

test('the service that it installs brings an agent back, and a second run can take it out', async ({
  skip,
}) => {
  const { w, env, init } = machine(skip)
  const systemd = userSystemd(w, skip)
  loginctl(w, 'Linger=no')
  await systemd.boot()
  Object.assign(env, systemd.env)
  const { code, stderr } = await init(['--yes', '--no-telegram'])
  expect([code, stderr]).toEqual([0, expect.stringMatching(/service is installed.*loginctl enable-linger/s)])
  const first = w.json('run/assistant.json')
  process.kill(first.parent, 'SIGKILL')
  await expect.poll(() => w.journal().some(({ type }) => type === 'back')).toBe(true)

  await init(['--yes', '--no-telegram', '--no-service'])
  expect((await w.cli(['service', 'status', '--json'], { env })).json()).toMatchObject({
    installed: false,
    supervised: false,
  })
})

test('a service that cannot be started is not left behind', async ({ skip }) => {
  const { w, env, init } = machine(skip)
  for (const name of ['systemctl', 'launchctl', 'loginctl'])
    writeFileSync(join(w.folder('my bin'), name), '#!/bin/sh\necho "No bus" >&2; exit 1', { mode: 0o755 })
  const { code, stderr } = await init(['--yes', '--no-telegram', '--no-start', '--service'])
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/No bus.*taken out again.*only while `agent-hq supervise` runs/s),
  ])
  expect((await w.cli(['service', 'status', '--json'], { env })).json().installed).toBe(false)
})
