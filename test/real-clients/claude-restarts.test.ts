import { execFileSync } from 'node:child_process'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { transcriptOf } from '#clients/claude-code/conversation.ts'
import { isAlive } from '#store/process.ts'
import { supervisor } from '../support/program.ts'
import { becomes, entries } from '../support/session.ts'
import { PATH } from '../support/world.ts'
import { claudeMachine, RING } from './claude.ts'

const WAITS = 'echo $$ > command.pid; until [ -e done ]; do sleep 0.2; done'

function script(_, heard) {
  if (RING.test(heard)) return ['mcp__agent-hq__read_messages', {}]
  if (heard.includes('Where are you?')) return ['Bash', { command: 'pwd' }]
  if (heard.includes('End the plan')) return ['ExitPlanMode', {}]
  if (heard.includes('Run it'))
    return ['Bash', { command: 'sh wait.sh', run_in_background: heard.includes('aside') }]
}

/** nova may run `wait.sh`, which lasts until the file `done` is there. */
async function withCommand(skip, registry?) {
  const machine = await claudeMachine(script, skip, registry)
  const file = (name) => join(machine.cwd, name)
  writeFileSync(file('wait.sh'), WAITS)
  async function command() {
    await expect
      .poll(() => existsSync(file('command.pid')) && readFileSync(file('command.pid'), 'utf8'))
      .toMatch(/\d/)
    return { pid: Number(readFileSync(file('command.pid'), 'utf8')) }
  }
  return { ...machine, command, finish: () => writeFileSync(file('done'), '') }
}

/** A client that is killed before this has no conversation to resume. */
function saved(w, text) {
  const path = () =>
    transcriptOf({ folder: join(w.dir, '.claude'), id: w.json('known/nova.json').conversation.id })
  return expect.poll(() => readFileSync(path(), 'utf8')).toMatch(text)
}

const MAY_RUN = ['--permission-mode=default', '--allowedTools=Bash(sh:*)']

test("a restart keeps the client's own worktree, with a conversation or without", async ({ skip }) => {
  const { w, cwd, hq, api, start } = await claudeMachine(script, skip)
  const git = ['-c', 'user.name=t', '-c', 'user.email=t@example.invalid']
  for (const args of [
    ['init', '-q'],
    ['commit', '-q', '--allow-empty', '-m', 'first'],
  ])
    execFileSync('git', [...git, ...args], { cwd, env: { PATH, HOME: w.dir } })
  const pane = await start('ada', '--', '--worktree', 'cart', 'APRICOT')
  await pane.shows(/APRICOT.*Done/s)
  for (const flags of [[], [], ['--fresh']]) {
    await becomes(w, 'ada', 'idle')
    const before = api.turns.length
    const { result } = (await hq('restart', 'ada', '--prompt', 'Where are you?', '--json', ...flags)).json()
    expect(result).toBe(flags.length > 0 ? 'started' : 'resumed')
    await expect.poll(() => api.heard('ada')[before + 1]).toContain(join(cwd, '.claude/worktrees/cart'))
  }
})

test('the flags of a launch do not undo a later choice of mode or model, unless they are changed', async ({
  skip,
}) => {
  const declare = (...args) => ({ agents: { nova: { launch: { folder: '../project', args } } } })
  const { w, hq, tmux } = await claudeMachine(
    script,
    skip,
    declare('--permission-mode', 'acceptEdits', '--model', 'haiku'),
  )
  const pane = tmux.pane('nova')
  await hq('restart', 'nova', '--prompt', 'APRICOT')
  await pane.shows(/Haiku.*Done.*accept edits on/s)
  await becomes(w, 'nova', 'idle')
  await pane.type('/model opus')
  await expect.poll(() => pane.keys('Enter') + pane.screen(), { interval: 500 }).toMatch(/Set model to Opus/)
  pane.keys('BTab')
  await pane.shows('plan mode on')

  await hq('restart', 'nova')
  await pane.shows(/Opus [\d.]+.* · .*APRICOT.*plan mode on/s)
  w.write('agents.json', declare('--permission-mode', 'dontAsk', '--model', 'haiku'))
  await hq('restart', 'nova')
  await pane.shows(/Opus [\d.]+.* · .*APRICOT.*don't ask on/s)
})

test('a kill never brings back a mode that the launch or the conversation has left', async ({ skip }) => {
  const declare = (mode) => ({
    agents: { nova: { launch: { folder: '../project', args: ['--permission-mode', mode] } } },
  })
  const { w, hq, tmux } = await claudeMachine(script, skip, declare('acceptEdits'))
  const pane = tmux.pane('nova')
  async function afterKill(shown) {
    await becomes(w, 'nova', 'idle')
    process.kill(w.json('run/nova.json').parent, 'SIGKILL')
    await becomes(w, 'nova', 'crashed')
    await hq('up')
    await pane.shows(shown)
  }
  async function turn(word) {
    await pane.type(word)
    await pane.shows(new RegExp(`${word}.*Done`, 's'))
    await saved(w, new RegExp(`${word}.*"role":"assistant"`, 's'))
  }
  await hq('restart', 'nova', '--prompt', 'APRICOT')
  await pane.shows(/Done.*accept edits on/s)
  await becomes(w, 'nova', 'idle')

  w.write('agents.json', declare('manual'))
  await hq('restart', 'nova')
  await afterKill(/APRICOT.*manual mode on/s)
  await turn('BANANA')
  await afterKill(/BANANA.*manual mode on/s)
  pane.keys('BTab')
  await pane.shows('accept edits on')
  pane.keys('BTab')
  await pane.shows('plan mode on')
  await turn('CHERRY')
  await afterKill(/CHERRY.*plan mode on/s)

  await pane.type('End the plan')
  await pane.shows(/1\. Yes/)
  await expect.poll(() => pane.keys('Enter') + pane.screen(), { interval: 500 }).toMatch(/Exited plan mode/)
  await saved(w, 'plan_mode_exit')
  await afterKill(/End the plan.*manual mode on/s)
})

test('an agent is not stopped for idling while a command of its own runs in the background', async ({
  skip,
}) => {
  const launch = { folder: '../project', args: MAY_RUN, startOnMail: true }
  const machine = await withCommand(skip, { agents: { nova: { launch }, summit: { launch } } })
  const { w, hq, command, finish } = machine
  await hq('restart', 'nova', '--prompt', 'Run it aside')
  const running = await command()
  await expect.poll(() => w.json('known/nova.json').activity.cause).toMatch(/background/)
  // summit has been idle for less long, so its stop shows that nova's time has come and gone.
  const idling = { launch: { ...launch, stopAfterIdleSeconds: 1 } }
  w.write('agents.json', { agents: { nova: idling, summit: idling } })
  const supervising = supervisor(machine)
  await expect.poll(() => supervising.stdout).toContain('summit was idle')
  expect(isAlive(running)).toBe(true)
  finish()
  await expect.poll(() => supervising.stdout).toContain('nova was idle')
})

test('the command of a client that was killed does not run on beside the next', async ({ skip }) => {
  const { w, hq, start, command } = await withCommand(skip)
  await start('nova', '--', ...MAY_RUN, 'Run it')
  const old = await command()
  process.kill(w.json('run/nova.json').parent, 'SIGKILL')
  await becomes(w, 'nova', 'crashed')
  expect(isAlive(old)).toBe(true)
  await hq('up')
  expect(isAlive(old)).toBe(false)
})

test('an agent that is told to carry on has its tools by then, however slowly its server starts', async ({
  skip,
}) => {
  const { w, env, api, start, command } = await withCommand(skip)
  await start('nova', '--', ...MAY_RUN, 'Run it')
  await command()
  // The first prompt of a start can run before the server has connected.
  await becomes(w, 'nova', 'working')
  await saved(w, '"tool_use"')
  process.kill(w.json('run/nova.json').parent, 'SIGKILL')
  await becomes(w, 'nova', 'crashed')
  w.write(
    'slow.cjs',
    "if (process.argv[2] === 'serve') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 12_000)",
  )
  await w.cli(['up'], { env: { ...env, NODE_OPTIONS: `--require ${w.path('slow.cjs')}` } })
  const told = () => api.turns.find(({ heard }) => heard.includes('you were cut off'))
  await expect.poll(told).toBeDefined()
  expect(told().tools).toContain('mcp__agent-hq__send_message')
})

test.for([
  ['its tmux server is killed', ({ tmux }) => process.kill(tmux.pane('nova').serverPid(), 'SIGKILL')],
  ['its tmux server is told to end', ({ tmux }) => tmux.pane('nova').run('kill-session')],
  ['it gets SIGTERM', ({ w }) => process.kill(w.json('run/nova.json').parent, 'SIGTERM')],
  ['it gets SIGHUP', ({ w }) => process.kill(w.json('run/nova.json').parent, 'SIGHUP')],
  ['its server gets SIGTERM', ({ w }) => process.kill(w.json('run/nova.json').pid, 'SIGTERM')],
])('it has crashed, and comes back in its conversation, when %s', async ([, end], { skip }) => {
  const machine = await claudeMachine(script, skip)
  const { w, start } = machine
  const pane = await start('nova', '--', 'APRICOT')
  await pane.shows(/APRICOT.*Done/s)
  await saved(w, 'Done.')
  const running = supervisor(machine)
  await expect.poll(() => running.stdout).toContain('running already')
  end(machine)
  await expect.poll(() => entries(w, 'back')).toHaveLength(1)
  expect(running.stdout).toContain('in its own conversation')
  expect(entries(w, 'notice')).toMatchObject([{ kind: 'crashed', recovering: true }])
})

test('/exit is no crash', async ({ skip }) => {
  const { w, hq, start } = await claudeMachine(script, skip)
  const pane = await start('nova')
  await pane.shows(/^❯/m)
  await pane.type('/exit')
  await expect.poll(async () => (await hq('log')).stdout).toContain('nova exited normally')
  expect(entries(w, 'notice')).toEqual([])
})

test('interrupt stops a turn though the pane is split and scrolled back, and then says so', async ({
  skip,
}) => {
  const { w, hq, start, command } = await withCommand(skip)
  const pane = await start('nova', '--', ...MAY_RUN, 'Run it')
  await command()
  await becomes(w, 'nova', 'working')
  pane.run('copy-mode')
  pane.run('split-window', 'cat')
  expect(await hq('interrupt', 'nova')).toMatchObject({ code: 0, stdout: 'Interrupted nova.\n' })
  expect((await hq('status', 'nova', '--json')).json().state).toBe('idle')
})
