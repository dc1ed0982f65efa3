import { expect, test } from 'vitest'
import { accessOf } from '#cli/access.ts'
import { buildProgram } from '#cli/program.ts'
import { perform } from '#controls/perform.ts'
import { CONTROLS } from '#controls/table.ts'
import { declared, supervisor, withDetachedClients } from '../support/program.ts'
import { GROUP, TOKEN, telegram } from '../support/telegram.ts'
import { CLI, WIDE, world } from '../support/world.ts'

const as = (name, env = {}) => ({ env: { ...env, AGENT_HQ_NAME: name } })

test.for([
  [{}, ['stop', 'schedules', 'start']],
  [{ restrictShell: true }, ['schedules']],
  [{ agents: { lead: { restrictShell: true } } }, ['schedules']],
  [{ restrictShell: true, agents: { lead: { restrictShell: false } } }, ['stop', 'schedules', 'start']],
])('with the registry %j, the controls that are open to an agent are %j', async ([registry, expected]) => {
  const host = { context: world(registry).context(), actor: { by: 'lead', via: 'shell' }, env: {} }
  const open = []
  for (const name of Object.keys(CONTROLS)) {
    // Without its arguments, one that is let through fails in another way.
    const error = await perform(host, name, {}).catch((thrown) => thrown)
    if (!/^only the human may/.test(error.message)) open.push(name)
  }
  expect(open).toEqual(expected)
})

test("a command is the human's unless it is listed as open", async () => {
  const w = world()
  const program = buildProgram([], { context: w.context(), env: {}, output: {}, serve: () => {} })
  const all = program.commands.flatMap((command) => [command, ...command.commands])
  const open = (who) =>
    all
      .filter((command) => accessOf(command).who === who)
      .map((command) => `${command.parent.parent ? `${command.parent.name()} ` : ''}${command.name()}`)
      .sort()
      .join(', ')
  expect(open('unrestricted')).toBe('setup, start, stop')
  expect(open('anyone')).toBe(
    'agents, answer, ask, ask-copy, claims, complete, completion, demo, doctor, documents, finish-own-restart, gateway, handoff, held, hook, inbox, log, react, restart-self, rooms, schedules, schedules list, search, search-messages, send, serve, status, tasks, token list, triggers, usage, watch, whoami, with-companion, withdraw, workers',
  )
  expect(accessOf(program.command('brand-new')).who).toBeUndefined()
})

test("an agent's shell cannot enter a peer's terminal", async ({ skip }) => {
  const { w, hq, env } = withDetachedClients(skip)
  await hq('start', 'nova', '--tmux')
  expect((await w.cli(['attach', 'nova'], as('lead', env))).stderr).toMatch(/^not_allowed: only the human/)
})

test('an agent may stop a peer and start it as it was, and the human is told who did', async ({ skip }) => {
  const t = await telegram()
  const { w, hq, env, claude } = withDetachedClients(skip)
  await w.agent('watcher', { env: t.env })
  await hq('start', 'nova', '--tmux', '--', '--model', 'haiku')
  const lead = (...args) =>
    w.cli(args, { ...as('lead', { ...env, LEADS_KEY: 'secret' }), cwd: w.folder('elsewhere') })
  expect((await lead('stop', 'nova')).code).toBe(0)
  expect((await hq('status', 'nova', '--json')).json().cause).toBe('it was stopped by lead')
  const stored = w.json('launches/nova.json').remembered
  expect((await lead('start', 'nova', '--tmux', '--', '--permission-mode', 'acceptEdits')).stderr).toMatch(
    /^not_allowed: only the human may change how nova is started/,
  )
  expect((await lead('start', 'nova', '--tmux')).code).toBe(0)
  expect(w.json('launches/nova.json').remembered).toEqual(stored)
  expect(claude.started()).toMatchObject({ cwd: w.dir, args: expect.arrayContaining(['haiku']) })
  expect(claude.started().env.LEADS_KEY).toBeUndefined()
  await lead('setup', 'gemini')
  await t.post(/set-up/)
  expect(t.all().match(/^lead .*/gm)).toEqual([
    'lead stopped nova.',
    'lead started nova.',
    'lead changed the set-up of gemini: added to ~/.gemini/settings.json.',
  ])
})

test.for(['stop', 'down'])(
  "after the human's %s, an agent cannot start a peer, even by stopping it first",
  async (how, { skip }) => {
    const { w, hq, env, claude } = withDetachedClients(skip, {
      ...declared({ lead: {}, nova: {} }),
      toolsets: ['team'],
    })
    await hq(how, 'nova')
    await w.cli(['stop', 'nova'], as('lead', env))
    expect((await w.cli(['start', 'nova', '--tmux'], as('lead', env))).stderr).toMatch(
      /^not_allowed: the human has stopped nova/,
    )
    expect((await w.cli(['handoff', 'lead', 'nova', '--summary', 'Yours'], as('lead', env))).code).toBe(0)
    expect(claude.starts('nova')).toEqual([])
  },
)

test("the human's down covers an agent that a peer had stopped", async ({ skip }) => {
  const { w, hq, env } = withDetachedClients(skip, { autoJoin: true, ...declared({ nova: {} }) })
  await w.cli(['stop', 'nova'], as('lead', env))
  await hq('down')
  expect((await w.cli(['start', 'nova', '--tmux'], as('lead', env))).stderr).toContain(
    'the human has stopped nova',
  )
})

test('an agent may change a launch that it made itself, and no other agent may', async ({ skip }) => {
  const { w, env } = withDetachedClients(skip)
  const start = (by, model) => w.cli(['start', 'helper', '--tmux', '--', '--model', model], as(by, env))
  await start('lead', 'haiku')
  await w.cli(['stop', 'helper'], as('lead', env))
  expect([(await start('other', 'opus')).code, (await start('lead', 'opus')).code]).toEqual([1, 0])
})

test.for([
  ['start', 'x', '--tmux'],
  ['stop', 'x'],
  ['setup', 'gemini'],
  ['dashboard', '--read-only'],
])('restrictShell closes %s', async (args) => {
  expect((await world({ restrictShell: true }).cli(args, as('lead'))).stderr).toMatch(
    /^not_allowed: .*"restrictShell"/,
  )
})

async function withMail(lead) {
  const w = world({ ...WIDE, toolsets: ['team'], agents: { lead, nova: {}, summit: {} } })
  await w.cli(['rooms', 'create', 'open', '--from', 'lead'])
  await w.cli(['send', '#open', 'word of the room', '--from', 'lead'])
  await w.cli(['send', 'lead', 'word of its own', '--from', 'nova'])
  await w.cli(['send', 'human', 'word of others', '--from', 'nova'])
  await w.cli(['send', 'summit', 'word of others', '--from', 'nova'])
  return w
}

test.for([{ contacts: ['nova'] }, { restrictShell: true }])(
  'with %j, a shell reads its own mail and rooms, and no more',
  async (entry) => {
    const w = await withMail(entry)
    const words = (text) => [...new Set(text.match(/word of [a-z ]+/g))].sort()
    const read = async (...args) => words((await w.cli([...args, '--json'], as('lead'))).stdout)
    const own = ['word of its own', 'word of the room']
    const { id } = w.journal().findLast(({ type }) => type === 'message')
    expect(await read('log')).toEqual(own)
    expect(await read('search', 'word')).toEqual(own)
    expect(await read('inbox')).toEqual(['word of its own'])
    for (const args of [
      ['log', 'summit'],
      ['inbox', 'summit'],
      ['inbox', 'human'],
      ['answer'],
      ['status', id],
    ])
      expect(await read(...args), args.join(' ')).toEqual([])

    const watching = w.spawn(process.execPath, [CLI, 'watch'], as('lead'))
    await expect.poll(() => words(watching.stdout)).toEqual(own)
    await w.cli(['send', 'summit', 'word of others again'])
    await w.cli(['send', 'lead', 'word of the human'])
    await expect
      .poll(() => words(watching.stdout))
      .toEqual(['word of its own', 'word of the human', 'word of the room'])
  },
)

test('without either, a shell reads all the history', async () => {
  const w = await withMail({})
  for (const args of [['log'], ['inbox', 'summit']])
    expect((await w.cli(args, as('lead'))).stdout).toContain('word of others')
})

test('doctor recommends restrictShell where agents run unattended', async ({ skip }) => {
  const scene = withDetachedClients(skip, declared({ nova: {} }))
  const { hq } = scene
  const advice = async () =>
    (await hq('doctor', '--json')).json().findings.filter(({ check }) => check === 'shell')
  const running = supervisor(scene)
  await expect.poll(() => running.stdout).toContain('is up')
  expect(await advice()).toMatchObject([
    { level: 'warn', remedy: expect.stringContaining('agent-hq config set restrictShell true') },
  ])
  await hq('config', 'set', 'restrictShell', 'true')
  expect(await advice()).toEqual([])
})

test.for([
  ["the user's entry", 'TELEGRAM_BOT_TOKEN'],
  ["the user's entry", 'AGENT_HQ_TELEGRAM_TOKEN'],
  ['the shell', 'AGENT_HQ_TELEGRAM_TOKEN'],
])(
  "a token from %s, in %s, reaches the server and not the model's shell",
  async ([source, key], { skip }) => {
    const t = await telegram()
    const { w, env, hq, claude } = withDetachedClients(skip, { telegram: { groupId: GROUP } })
    const variables = { [key]: TOKEN, AGENT_HQ_TELEGRAM_API: t.env.AGENT_HQ_TELEGRAM_API }
    if (source !== 'the shell')
      w.write('../.claude.json', { mcpServers: { 'agent-hq': { command: 'x', env: variables } } })
    await w.cli(['start', 'nova', '--tmux'], { env: { ...env, ...(source === 'the shell' && variables) } })
    expect(JSON.stringify(claude.started())).not.toContain(TOKEN)
    await expect.poll(async () => (await hq('status')).stdout).toContain('Telegram mirror: running')
    await hq('send', 'nova', 'Mirrored')
    await t.post(/Mirrored/)
    await hq('stop', 'nova')
    expect(
      w
        .list('launches')
        .map((file) => w.read(`launches/${file}`))
        .join(),
    ).not.toContain(TOKEN)
  },
)
