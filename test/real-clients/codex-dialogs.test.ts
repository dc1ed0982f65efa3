import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { SHOP_SERVER, withDialogs } from './other-dialogs.ts'
import { codexMachine, codexShowsTurnEnd } from './other-machines.ts'

const run = (cmd) => ({
  name: 'exec_command',
  args: { cmd, sandbox_permissions: 'require_escalated', justification: 'May I?' },
})
const runs = (cmd) => ({ calls: [run(cmd)] })
const script = (tool, input) => ({ code: `text(await tools.${tool}(${JSON.stringify(input)}))` })
const patches = (body) => script('apply_patch', `*** Begin Patch\n${body}\n*** End Patch`)
const question = (id, ...labels) => ({
  id,
  header: id,
  question: `Which ${id}?`,
  options: labels.map((label) => ({ label, description: `A ${label} one` })),
})
const asks = (...questions) => ({ calls: [{ name: 'request_user_input', args: { questions } }] })

const asksMeanwhile = (...questions) => ({
  calls: [{ name: 'request_user_input_async', args: { questions } }],
})
const WAITS = { calls: [{ namespace: 'clock', name: 'sleep', args: { duration_ms: 600_000 } }] }

async function codex(skip, { isRelayed = true } = {}) {
  const nova = await withDialogs((model) => codexMachine(model, skip))
  const config = join(nova.w.dir, '.codex/config.toml')
  writeFileSync(
    config,
    `sandbox_mode = "read-only"\napproval_policy = "on-request"\n${readFileSync(config, 'utf8')}[features]\nrequest_permissions_tool = true\nexec_permission_approvals = true
[mcp_servers.shop]\ncommand = "${process.execPath}"\nargs = ["${SHOP_SERVER}"]\nrequired = true\n`,
  )
  nova.relay(isRelayed)
  await nova.start()
  return { ...nova, has: (file) => existsSync(join(nova.cwd, file)) }
}

test("each of Codex's dialogs is settled from elsewhere, and its model gets that answer", async ({
  skip,
}) => {
  const nova = await codex(skip)
  const { cwd, t, does, prompt, allow, deny, hears } = nova
  const config = () => readFileSync(join(nova.w.dir, '.codex/config.toml'), 'utf8')
  const settings = config()

  await does(runs('touch allowed && echo Made $((6 * 7))'))
  const command = await prompt()
  expect(command).toMatchObject({ tool: 'shell', text: expect.stringMatching(/touch allowed.*May I\?/s) })
  expect(command.forSession).toBeUndefined()
  t.press(await t.post(/touch allowed/), 'Allow')
  await hears('Made 42')

  await does(runs('touch denied'), { text: 'I left it.' })
  await prompt()
  t.say('Not on a Friday', { privately: true, replyTo: await t.post(/touch denied/) })
  await hears(/rejected by user.*Not on a Friday/s)
  expect(nova.has('denied')).toBe(false)
  await t.post(/I left it\./)

  const more = {
    sandbox_permissions: 'with_additional_permissions',
    additional_permissions: { network: { enabled: true } },
  }
  await does(script('exec_command', { cmd: 'echo Online', ...more }))
  const widened = await prompt()
  expect(widened.text).toContain('may also: use the network')
  await allow(widened)
  await hears('Online')

  await does(
    patches('*** Add File: a.txt\n+one'),
    patches('*** Update File: a.txt\n@@\n-one\n+two'),
    patches('*** Add File: b.txt\n+three'),
  )
  const edit = await prompt()
  expect(edit).toMatchObject({
    isDiff: true,
    text: `add: ${cwd}/a.txt\n+one`,
    forSession: `any change to ${cwd}/a.txt`,
  })
  await allow(edit, { forSession: true })
  const otherFile = await prompt()
  expect(otherFile.text).toBe(`add: ${cwd}/b.txt\n+three`)
  await deny(otherFile)
  await hears('rejected by user')
  expect([readFileSync(join(cwd, 'a.txt'), 'utf8'), nova.has('b.txt')]).toEqual(['two\n', false])

  await does(...['eggs', 'milk', 'tea'].map((what) => script('mcp__shop__buy', { what })))
  await deny(await prompt())
  const tool = await prompt()
  expect(tool).toMatchObject({ tool: 'shop', text: expect.stringMatching(/"buy".*what: milk/s) })
  await allow(tool, { forSession: true })
  await hears(/rejected.*Bought milk.*Bought tea/s)

  await does(
    asksMeanwhile(
      { title: 'Which shape?', options: ['Round', 'Flat'] },
      { title: 'Why?' },
      { title: 'When?' },
    ),
    WAITS,
    WAITS,
    WAITS,
    WAITS,
  )
  await prompt()
  await nova.pane.shows('3 questions')
  t.press(await t.post(/asks.*Which shape/s), 'Flat')
  await nova.pane.shows('2 questions')
  await allow(await prompt(), { words: 'It costs $5' })
  await nova.pane.shows('1 question')
  await deny(await prompt())
  await expect
    .poll(() => nova.api.heard.slice(-3).join())
    .toMatch(/"Flat","question":"Which shape\?".*"It costs \$5".*"I will not answer\."/s)
  await nova.hq('interrupt', 'nova')

  await does({
    calls: [{ name: 'request_permissions', args: { permissions: { file_system: { write: [cwd] } } } }],
  })
  const access = await prompt()
  expect(access.forSession).toBe(`any command to write ${cwd}`)
  await allow(access, { forSession: true })
  await hears('"scope":"session"')
  await does({ shell: 'touch later && echo Wrote $((6 * 7))' }, { text: 'It is written.' })
  await hears('Wrote 42')

  await nova.pane.shows('It is written.')
  await codexShowsTurnEnd(nova.pane)
  await nova.pane.type('/plan')
  await nova.pane.shows('Plan mode')
  await does(asks(question('colour', 'Red', 'Blue'), question('size', 'Big', 'Small')))
  const first = await prompt()
  expect(first.options[1]).toEqual({ label: 'Blue', description: 'A Blue one' })
  await allow(first, { picks: [1] })
  await allow(await prompt(), { words: 'Tiny' })
  await hears('"colour":{"answers":["Blue"]}')
  await hears('"size":{"answers":["user_note: Tiny"]}')

  expect([config(), existsSync(join(nova.w.dir, '.codex/rules'))]).toEqual([settings, false])
})

test('a prompt that is settled late is not then reported as a wait in the terminal', async ({ skip }) => {
  const { w, t, does, prompt, allow, hears, entries } = await codex(skip)
  w.write('agents.json', { ...w.json('agents.json'), noticeAfterSeconds: 4 })
  await does(runs('echo Late $((6 * 7))'), { text: 'It has run.' })
  const late = await prompt()
  await expect.poll(() => entries('notice')).toMatchObject([{ kind: 'blocked', relayed: true }])
  await allow(late)
  await hears('Late 42')
  await t.post(/It has run/)
  expect(t.all()).not.toContain('is blocked')
})

test('a turn of chat whose terminal is killed goes on after the restart, and is answered', async ({
  skip,
}) => {
  const { t, pane, hq, does, prompt, willDo, entries } = await codex(skip)
  await does(runs('touch made'))
  await prompt()
  process.kill(pane.serverPid(), 'SIGKILL')
  await expect.poll(async () => (await hq('status', 'nova')).stdout).toContain('crashed')
  willDo(runs('touch again'), { text: 'I have carried on.' })
  await hq('up')
  t.press(await t.post(/touch again/), 'Deny')
  await t.post(/I have carried on/)
  expect(entries('notice').map(({ kind }) => kind)).not.toContain('unanswered')
})

test("Codex's dialogs stay with its terminal while relaying is off, and the first answer wins", async ({
  skip,
}) => {
  const nova = await codex(skip, { isRelayed: false })
  const { pane, does, prompt, allow, deny, hears, isWithdrawn } = nova
  const press = async (shows, key) => {
    await pane.shows(shows)
    pane.keys(key)
  }

  await does(runs('echo Off $((6 * 7))'))
  await nova.becomes('blocked')
  await press('Yes, proceed', 'y')
  await hears('Off 42')
  expect(nova.entries('permission')).toEqual([])

  // A dialog that is already open is relayed once that is turned on, and outlasts its being turned off again.
  await does(patches('*** Add File: early.txt\n+one'))
  await nova.becomes('blocked')
  nova.relay(true)
  const early = await prompt()
  expect(early.text).toContain('+one')
  nova.relay(false)
  await isWithdrawn(early, 'lapsed')
  nova.relay(true)
  const again = await prompt()
  await press('Yes, proceed', 'y')
  await isWithdrawn(again, 'allowed')
  expect(await deny(again)).toContain('Allowed in the terminal')
  expect(nova.has('early.txt')).toBe(true)

  await does(runs('touch refused'))
  const refused = await prompt()
  await press('Yes, proceed', 'Escape')
  await isWithdrawn(refused, 'denied')
  expect(await allow(refused)).toContain('Denied in the terminal')
  expect(nova.has('refused')).toBe(false)

  await does(asksMeanwhile({ title: 'Which shape?', options: ['Round', 'Flat'] }, { title: 'Why?' }), WAITS)
  const shape = await prompt()
  await press('to answer', 'S-Left')
  await press('1. Round', 'Enter')
  await isWithdrawn(shape, 'answered')
  await isWithdrawn(await prompt(), 'ended')
  await hears('"answer":"Round"')

  await codexShowsTurnEnd(pane)
  await pane.type('/plan')
  await pane.shows('Plan mode')
  await does(asks(question('colour', 'Red', 'Blue')))
  const interrupted = await prompt()
  await press('A Red one', 'Escape')
  await isWithdrawn(interrupted, 'ended')
  await nova.becomes('idle')

  const reporter = () => nova.w.json('known/nova.json').activity.pid
  const old = reporter()
  await codexShowsTurnEnd(pane)
  await pane.type('/new')
  await expect.poll(reporter).not.toBe(old)
  const spawn = {
    namespace: 'collaboration',
    name: 'spawn_agent',
    args: { task_name: 'helper', message: 'Help' },
  }
  await does({ calls: [spawn] }, runs('touch one'), runs('touch two'))
  const both = [await prompt(), await prompt()]
  const subagents = both.find(({ text }) => text.startsWith('asked by: a subagent'))
  await allow(subagents)
  await expect.poll(() => nova.has(/touch (\w+)/.exec(subagents.text)[1])).toBe(true)
  await nova.hq('stop', 'nova')
  await isWithdrawn(
    both.find((one) => one !== subagents),
    'ended',
  )
  expect(['one', 'two'].filter(nova.has)).toHaveLength(1)
})
