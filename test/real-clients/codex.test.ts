import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { isAlive } from '#store/process.ts'
import { CLI } from '../support/world.ts'
import { machineWith } from './isolation.ts'
import { responsesModel } from './responses-model.ts'

function script(heard) {
  const [, tool] = /^Call (\w+)$/.exec(heard) ?? []
  if (tool) return { type: 'function_call', namespace: 'mcp__agent_hq', name: tool, arguments: '{}' }
  const [, line] = /^Run (.*)$/.exec(heard) ?? []
  const cmd = `hq() { '${process.execPath}' '${CLI}' "$@"; }; ${line}`
  return line && { type: 'function_call', name: 'exec_command', arguments: JSON.stringify({ cmd }) }
}

/** Plain `codex` after `setup codex`, with the shared daemon that it starts. */
async function codex(skip, ...setupArgs) {
  const machine = machineWith('codex', skip, { guardrails: { cooldownSeconds: 0 } })
  const { w, tmux, env, cwd, hq } = machine
  const api = await responsesModel(script)
  const other = w.folder('other')
  const trusted = [cwd, other].map((folder) => `[projects."${folder}"]\ntrust_level = "trusted"\n`)
  const config = `model = "stand-in"\nmodel_provider = "local"\ncheck_for_update_on_startup = false
[model_providers.local]\nname = "local"\nbase_url = "${api.url}"\n${trusted.join('')}
[mcp_servers.agent-hq]\ndefault_tools_approval_mode = "approve"\n`
  machine.file('.codex/config.toml', config)
  await hq('setup', 'codex', ...setupArgs)

  onTestFinished(async () => {
    const folder = join(w.dir, '.codex/app-server-daemon')
    const files = existsSync(folder) ? readdirSync(folder).filter((file) => file.endsWith('.pid')) : []
    const daemons = files.map((file) => JSON.parse(readFileSync(join(folder, file), 'utf8')))
    for (const { pid } of daemons.filter(isAlive)) process.kill(pid, 'SIGKILL')
    await vi.waitUntil(
      () => !daemons.some(isAlive) && w.list('run').every((file) => file.startsWith('.')),
      20_000,
    )
  })

  let terminals = 0
  async function open(folder, more = {}) {
    const name = `term${terminals++}`
    const variables = Object.entries({ ...env, ...more }).map(([key, value]) => `${key}=${value}`)
    tmux.run('new-session', '-d', '-s', name, '-x', '150', '-c', folder, 'env', ...variables, 'codex')
    const pane = tmux.pane(name)
    await pane.shows(/stand-in default/)
    async function type(text) {
      pane.keys('-l', text)
      await pane.shows(`› ${text}`)
      // An Enter that comes right after text is taken for part of a paste.
      await expect
        .poll(() => pane.keys('Enter') + pane.screen(), { interval: 500 })
        .toMatch(/› Ask Codex|^undefined$/m)
    }
    return {
      type,
      /** Returns what the tool gave the model. */
      async ask(text) {
        const results = () => api.heard.filter((heard) => heard.includes('Wall time'))
        const before = results().length
        await type(text)
        await expect.poll(() => results().length).toBe(before + 1)
        return results().at(-1)
      },
    }
  }
  return { ...machine, other, open }
}

test('after /new, and after quitting and reopening, the session in use has the name and the mail', async ({
  skip,
}) => {
  const { cwd, hq, open } = await codex(skip)
  const first = await open(cwd)
  expect(await first.ask('Call list_agents')).toContain('project (you)')
  await hq('send', 'project', 'after new')
  await first.type('/new')
  expect(await first.ask('Call read_messages')).toContain('after new')

  await first.type('/quit')
  await hq('send', 'project', 'after reopening')
  expect(await (await open(cwd)).ask('Call read_messages')).toContain('after reopening')
  expect((await hq('agents', '--json')).json()).toMatchObject([{ name: 'project', up: true }])
})

test('each terminal has the name that it was given, in its tools and in its shell', async ({ skip }) => {
  const { cwd, other, hq, open } = await codex(skip)
  const one = await open(cwd, { AGENT_HQ_NAME: 'one' })
  expect(await one.ask('Call list_agents')).toContain('one (you)')
  const two = await open(other, { AGENT_HQ_NAME: 'two' })
  expect(await two.ask('Call list_agents')).toContain('two (you)')
  const three = await open(cwd, { AGENT_HQ_NAME: 'three' })
  expect(await three.ask('Call list_agents')).toContain('three (you)')
  for (const name of ['one', 'two', 'three']) await hq('send', name, `for ${name}`)
  expect(await two.ask('Run hq inbox')).toContain('for two')
  expect(await three.ask('Run hq inbox')).toContain('for three')
  await two.type('/new')
  expect(await two.ask('Call read_messages')).toContain('for two')
  // Of two terminals in one folder, nothing tells which one began the conversation.
  await one.type('/new')
  expect(await one.ask('Call read_messages')).toMatch(
    /No unread messages.*agent-hq start <name> --command codex/s,
  )
})

test('two unnamed terminals in one folder stay two agents', async ({ skip }) => {
  const { cwd, open } = await codex(skip)
  const first = await open(cwd)
  expect(await first.ask('Call list_agents')).toContain('project (you)')
  expect(await (await open(cwd)).ask('Call list_agents')).toContain('project-2 (you)')
  expect(await first.ask('Call list_agents')).toContain('project (you)')
})

test("the model's sandboxed shell is its agent's, and sees who is up", async ({ skip }) => {
  const { cwd, hq, open } = await codex(skip, '--name', 'ada')
  const ada = await open(cwd)
  await ada.ask('Call list_agents')
  await hq('send', 'ada', 'for ada')
  const shown = await ada.ask('Run hq inbox; hq pause; hq agents')
  expect(shown).toMatch(/for ada[\s\S]*not_allowed: only the human[\s\S]*ada +up/)
})

test("a headless run leaves the folder's name and mail alone", async ({ skip }) => {
  const { w, cwd, hq, client } = await codex(skip)
  await (await w.agent(undefined, { cwd })).stop()
  await hq('send', 'project', 'For the agent')
  const { stderr } = await client('exec', '--skip-git-repo-check', 'Call read_messages')
  expect(stderr).toContain('read_messages')
  expect((await hq('inbox', 'project', '--json')).json()).toMatchObject([{ state: 'queued' }])
})
