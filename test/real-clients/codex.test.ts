import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { isAlive } from '#store/process.ts'
import { becomes } from '../support/session.ts'
import { CLI } from '../support/world.ts'
import { machineWith } from './isolation.ts'
import { codexMachine, codexShowsTurnEnd, endDaemonAfter, openPlainCodex } from './other-machines.ts'
import { responsesModel } from './other-models.ts'
import { unattended } from './unattended.ts'

function script(heard) {
  const [, tool] = /^Call (\w+)$/m.exec(heard) ?? []
  if (tool) return { tool }
  if (/^Ask first$/m.test(heard))
    return { shell: 'pwd', args: { sandbox_permissions: 'require_escalated', justification: 'May I?' } }
  const [, line] = /^Run (.*)$/m.exec(heard) ?? []
  const cmd = `hq() { '${process.execPath}' '${CLI}' "$@"; }; ${line}`
  return line && { shell: cmd }
}

/** It names no model, since Codex hides tools only from its own. */
function config(api, ...trusted) {
  return `model_provider = "local"\ncheck_for_update_on_startup = false
[model_providers.local]\nname = "local"\nbase_url = "${api.url}"
${trusted.map((folder) => `[projects."${folder}"]\ntrust_level = "trusted"\n`).join('')}`
}

/** The tools of ours that the model was offered outright. */
function offered({ tools = [], input }) {
  const all = [...tools, ...input.flatMap((item) => item.tools ?? [])]
  return all
    .find(({ name }) => name === 'mcp__agent_hq')
    ?.tools.map(({ name }) => name)
    .sort()
}

const TOOLS = ['list_agents', 'read_messages', 'send_message']

async function typeInto(pane, text) {
  pane.keys('-l', text)
  await pane.shows(`› ${text}`)
  // The same words may be on screen from an earlier turn, before these have reached the input box.
  await expect.poll(() => pane.screen()).not.toContain('› Ask Codex')
  // An Enter that comes right after text is taken for part of a paste.
  await expect
    .poll(() => pane.keys('Enter') + pane.screen(), { interval: 500 })
    .toMatch(/› Ask Codex|^undefined$/m)
}

async function newConversation(pane) {
  await codexShowsTurnEnd(pane)
  await typeInto(pane, '/new')
  expect(pane.screen()).not.toContain("'/new' is disabled")
}

/** Plain `codex` after `setup codex`, with the shared daemon that it starts. */
async function codex(skip, ...setupArgs) {
  const machine = machineWith('codex', skip, { guardrails: { cooldownSeconds: 0 } })
  const { w, tmux, env, cwd, hq } = machine
  const api = await responsesModel(script)
  const other = w.folder('other')
  machine.file('.codex/config.toml', config(api, cwd, other))
  await hq('setup', 'codex', '--allow-tools', ...setupArgs)

  endDaemonAfter(w)

  const servers = () =>
    w.list('run').flatMap((file) => (file.startsWith('.') ? [] : w.json(`run/${file}`).pid))
  let terminals = 0
  async function open(folder, more = {}) {
    const name = `term${terminals++}`
    const variables = Object.entries({ ...env, ...more }).map(([key, value]) => `${key}=${value}`)
    const earlier = servers()
    tmux.run('new-session', '-d', '-s', name, '-x', '150', '-c', folder, 'env', ...variables, 'codex')
    const pane = tmux.pane(name)
    await pane.shows(/ default · /)
    // Codex does not wait long for a server, and would begin a turn without its tools.
    await expect.poll(() => servers().some((pid) => !earlier.includes(pid))).toBe(true)
    const type = (text) => typeInto(pane, text)
    return {
      type,
      shows: pane.shows,
      newConversation: () => newConversation(pane),
      /** Returns what the tool gave the model. */
      async ask(text) {
        // A ring that joins a turn has the model hear the same result again, with the ring after it.
        const isRepeat = (heard, at) =>
          api.heard.slice(0, at).some((earlier) => heard.startsWith(`${earlier}\nAgent HQ: you have`))
        const results = () =>
          api.heard.filter((heard, at) => heard.includes('Wall time') && !isRepeat(heard, at))
        const before = results().length
        await type(text)
        await expect.poll(() => results().length).toBe(before + 1)
        return results().at(-1)
      },
    }
  }
  return { ...machine, api, other, open }
}

test('Codex under start is woken idle and mid-turn, also after /new, and shows each state', async ({
  skip,
}) => {
  const nova = await unattended('codex', responsesModel, skip)
  const { w, hq, api, pane, becomes } = nova
  nova.file('.codex/config.toml', config(api, nova.cwd))
  await nova.start()
  await becomes('idle')
  await nova.exchange()
  expect(offered(api.requests[0])).toEqual(TOOLS)
  await nova.resumes()
  // Codex drops the request that is under way, and asks again with the ring added.
  expect(await nova.mailInTurn()).toContain('Think first')

  await hq('send', 'nova', 'Run `touch file`')
  await becomes('blocked')
  await pane.shows('May I?')
  pane.keys('Escape')
  await becomes('idle')
  await hq('send', 'nova', 'Be refused with 429')
  await becomes('limited', /429/)

  await newConversation(pane)
  await becomes('idle')
  await nova.exchange()
  expect(JSON.stringify(api.requests.at(-1))).not.toContain('News')
  const appServer = nova.serversParent()
  await typeInto(pane, '/quit')
  await becomes('stopped')
  await expect.poll(() => [isAlive({ pid: appServer }), w.list('companions')]).toEqual([false, []])
})

test('Codex under an attached start asks about trust, keeps its sandbox, and has crashed when its terminal is killed', async ({
  skip,
}) => {
  const nova = await unattended('codex', responsesModel, skip)
  const { api, tmux, env, cwd, pane, becomes } = nova
  nova.file('.codex/config.toml', config(api))
  // Stands in front of the real program only to note the terminal's process id.
  const real = join(nova.w.dir, 'bin/codex')
  const noting = join(nova.w.folder('noting'), 'codex')
  writeFileSync(noting, `#!/bin/sh\n[ "$1" = --remote ] && echo $$ > ${noting}.pid\nexec ${real} "$@"\n`, {
    mode: 0o755,
  })
  const variables = Object.entries(env).map(([key, value]) => `${key}=${value}`)
  const start = [process.execPath, CLI, 'start', 'nova', '--command', noting, '--', '-s', 'read-only']
  tmux.run('new-session', '-d', '-s', 'nova', '-x', '120', '-c', cwd, 'env', ...variables, ...start)
  await pane.shows('Trust this folder?')
  await expect.poll(() => pane.keys('Enter') + pane.screen(), { interval: 500 }).toContain(' default · ')
  await nova.exchange()
  expect(JSON.stringify(api.requests[0])).toContain('`sandbox_mode` is `read-only`')
  process.kill(Number(readFileSync(`${noting}.pid`, 'utf8')), 'SIGKILL')
  await becomes('crashed')
})

test('with no tool allowed, Codex goes by the annotations: it reads mail unasked, and asks before a send', async ({
  skip,
}) => {
  const machine = await codexMachine((heard) => {
    if (heard.includes('Say pong')) return { tool: 'send_message', args: { to: 'human', message: 'pong' } }
    if (heard.includes('unread message')) return { tool: 'read_messages' }
  }, skip)
  await openPlainCodex(machine)
  await becomes(machine.w, 'nova', 'idle')
  await machine.hq('send', 'nova', 'Say pong')
  await machine.tmux.pane('nova').shows(/Allow.*send_message/)
})

test('Codex with an option that its app-server does not take is rung in its pane', async ({ skip }) => {
  const nova = await unattended('codex', responsesModel, skip)
  nova.file('.codex/config.toml', config(nova.api, nova.cwd))
  await nova.start('--doorbell', 'session,tmux', '--', '--add-dir', nova.w.folder('more'))
  await nova.hq('send', 'nova', 'By hand')
  await expect.poll(() => nova.api.heard.at(-1)).toContain('By hand')
  await nova.becomes('unknown')
  await nova.hq('stop', 'nova')
  await nova.becomes('stopped')
})

test('plain Codex is woken through its daemon, in the conversation on screen, and not once its terminal has gone', async ({
  skip,
}) => {
  const { w, cwd, hq, api, tmux, open } = await codex(skip)
  const terminal = await open(cwd)
  await expect.poll(async () => (await hq('agents', '--json')).json()).toMatchObject([{ state: 'idle' }])
  await hq('send', 'project', 'first')
  await expect.poll(() => api.heard.join()).toContain('Agent HQ: you have 1 unread message from human')
  expect(offered(api.requests[0])).toEqual(TOOLS)
  await terminal.ask('Call read_messages')

  const { pid } = w.json('run/project.json')
  await terminal.newConversation()
  await expect.poll(() => w.json('run/project.json').pid).not.toBe(pid)
  await hq('send', 'project', 'second')
  await tmux.pane('term0').shows(/Agent HQ: you have 1 unread message.*Done\./s)
  expect(JSON.stringify(api.requests.at(-1))).not.toContain('Call read_messages"')

  expect((await hq('doctor')).stdout).toMatch(/project.*through its client's session/)
  await terminal.type('/quit')
  await expect.poll(tmux.pane('term0').screen).toBe('')
  expect((await hq('doctor')).stdout).not.toMatch(/project.*through its client's session/)
})

test('after /new, and after quitting and reopening, the session in use has the name and the mail', async ({
  skip,
}) => {
  const { cwd, hq, open } = await codex(skip)
  const first = await open(cwd)
  expect(await first.ask('Call list_agents')).toContain('project (you)')
  await hq('send', 'project', 'after new')
  await first.shows('› Agent HQ: you have 1 unread message')
  await first.newConversation()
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
  await two.newConversation()
  expect(await two.ask('Call read_messages')).toContain('for two')
  // Of two terminals in one folder, nothing tells which one began the conversation.
  await one.newConversation()
  expect(await one.ask('Call read_messages')).toMatch(
    /No unread messages.*agent-hq start <name> --command codex/s,
  )
})

test('on the shared daemon, each agent relays only its own dialog', async ({ skip }) => {
  const { w, cwd, other, open } = await codex(skip)
  w.write('agents.json', { relayPermissions: true })
  const terminals = [await open(cwd), await open(other)]
  const prompts = () =>
    w
      .journal()
      .flatMap(({ type, agent, text }) =>
        type === 'permission' ? `${agent} in ${/folder: (.*)/.exec(text)[1]}` : [],
      )
  for (const [at, terminal] of terminals.entries()) {
    await terminal.type('Ask first')
    await expect.poll(() => prompts().length).toBeGreaterThan(at)
  }
  expect(prompts()).toEqual([`project in ${cwd}`, `other in ${other}`])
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
