import { expect, test } from 'vitest'
import { outsideProgram } from '../support/outside.ts'
import { CLI, httpServer } from '../support/world.ts'
import { machineWith } from './isolation.ts'

/** Records what a client sends to its model, and answers nothing. */
async function listeningModel() {
  const bodies = []
  const { port } = await httpServer((_, __, body) => bodies.push(body))
  return { url: `http://127.0.0.1:${port}`, heard: () => bodies.join('\n') }
}

async function isRungInItsPane({ hq }, api, command) {
  const started = await hq(
    'start',
    'nova',
    '--tmux',
    '--command',
    command,
    '--doorbell',
    'tmux',
    '--timeout',
    '60',
  )
  expect(started.code, started.stdout + started.stderr).toBe(0)
  await hq('send', 'nova', 'SECRET')
  await expect.poll(api.heard).toContain('Agent HQ: you have 1 unread message from human')
  expect(api.heard()).not.toContain('SECRET')
}

test('Codex accepts what setup wrote, and lists the server', async ({ skip }) => {
  const { hq, client } = machineWith('codex', skip)
  await hq('setup', 'codex', '--name', 'nova')
  expect((await client('mcp', 'list', '--json')).json()).toMatchObject([
    { name: 'agent-hq', enabled: true, transport: { args: [CLI, 'serve'], env: { AGENT_HQ_NAME: 'nova' } } },
  ])
  await hq('setup', 'codex', '--remove')
  expect((await client('mcp', 'list', '--json')).json()).toEqual([])
})

test('Codex comes up under start with no set-up, and is rung in its pane', async ({ skip }) => {
  const machine = machineWith('codex', skip)
  const api = await listeningModel()
  machine.file(
    '.codex/config.toml',
    `model = "stand-in"\nmodel_provider = "local"\ncheck_for_update_on_startup = false
     [model_providers.local]\nname = "local"\nbase_url = "${api.url}"
     [projects."${machine.cwd}"]\ntrust_level = "trusted"\n`,
  )
  await isRungInItsPane(machine, api, 'codex')
})

test('Gemini CLI accepts what setup wrote, connects to the server, and is rung in its pane', async ({
  skip,
}) => {
  const machine = machineWith('gemini', skip)
  const api = await listeningModel()
  Object.assign(machine.env, { GEMINI_API_KEY: 'made-up', GOOGLE_GEMINI_BASE_URL: api.url })
  machine.file('.gemini/settings.json', {
    security: { auth: { selectedType: 'gemini-api-key' } },
    general: { enableAutoUpdate: false },
  })
  machine.file('.gemini/trustedFolders.json', { [machine.cwd]: 'TRUST_FOLDER' })
  await machine.hq('setup', 'gemini')
  const { stdout, stderr } = await machine.client('mcp', 'list')
  expect(stdout + stderr).toMatch(/agent-hq: .* - Connected/)
  await isRungInItsPane(machine, api, 'gemini')
})

test("the MCP Inspector's CLI lists and calls the tools, and reads the resource and the prompt", async ({
  skip,
}) => {
  const { w, env, hq } = machineWith('mcp-inspector', skip)
  // The Inspector needs a newer Node than the product does.
  const inspector = [
    outsideProgram('mcp-inspector', skip),
    '--cli',
    process.execPath,
    CLI,
    'serve',
    '-e',
    'AGENT_HQ_NAME=nova',
  ]
  const inspect = async (...args) =>
    (await w.run(outsideProgram('node', skip), [...inspector, '--method', ...args], { env })).json()
  const call = async (tool, ...args) =>
    (await inspect('tools/call', '--tool-name', tool, ...args.flatMap((arg) => ['--tool-arg', arg])))
      .content[0].text

  expect((await inspect('tools/list')).tools.map(({ name }) => name)).toEqual([
    'send_message',
    'read_messages',
    'list_agents',
  ])
  expect(await call('list_agents', 'status=testing')).toContain('nova (you): up. Status: "testing"')
  expect(await call('send_message', 'to=human', 'message=hello')).toMatch(/^queued /)
  await hq('send', 'nova', 'hello back')
  expect((await inspect('resources/read', '--uri', 'agent-hq://inbox')).contents[0].text).toContain(
    'hello back',
  )
  expect((await inspect('prompts/get', '--prompt-name', 'inbox')).messages[0].content.text).toContain(
    'hello back',
  )
  expect(await call('read_messages', 'wait_seconds=1')).toContain('hello back')
})
