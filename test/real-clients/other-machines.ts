import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, vi } from 'vitest'
import { isAlive } from '#store/process.ts'
import { machineWith } from './isolation.ts'
import { chatModel, geminiModel, responsesModel } from './other-models.ts'

// Scratch machines with Codex, Gemini CLI or OpenCode past their first-run questions, and a scripted model.

async function machineFor(program, standIn, script, skip) {
  const machine = machineWith(program, skip)
  async function start(...args) {
    const { code, stdout, stderr } = await machine.hq(
      ...['start', 'nova', '--tmux', '--timeout', '90', '--command', program, ...args],
    )
    if (code !== 0) throw new Error(stdout + stderr)
  }
  return { ...machine, start, api: await standIn(script) }
}

export async function codexMachine(script, skip) {
  const machine = await machineFor('codex', responsesModel, script, skip)
  machine.file(
    '.codex/config.toml',
    `model_provider = "local"\ncheck_for_update_on_startup = false
[model_providers.local]\nname = "local"\nbase_url = "${machine.api.url}"
[projects."${machine.cwd}"]\ntrust_level = "trusted"\n`,
  )
  return machine
}

/**
 * Codex's terminal learns of a turn's end later than its server's other clients do. Until it has drawn that end, it
 * drops a command, or takes it for the answer to a question that is still on screen.
 */
export async function codexShowsTurnEnd(pane) {
  // A prompt, and the input after it, each begin with that mark.
  const lastTurnAndInput = () => pane.screen().split(/^› /m).slice(-2).join('› ')
  await expect.poll(lastTurnAndInput).toMatch(/(Worked for|^■ ).*^› Ask Codex/ms)
}

export async function geminiMachine(script, skip) {
  const machine = await machineFor('gemini', geminiModel, script, skip)
  Object.assign(machine.env, { GEMINI_API_KEY: 'made-up', GOOGLE_GEMINI_BASE_URL: machine.api.url })
  machine.file('.gemini/settings.json', {
    security: { auth: { selectedType: 'gemini-api-key' } },
    general: { enableAutoUpdate: false },
    model: { name: 'gemini-2.5-flash' },
  })
  machine.file('.gemini/trustedFolders.json', { [machine.cwd]: 'TRUST_FOLDER' })
  return machine
}

export async function opencodeMachine(script, skip, permission?) {
  const machine = await machineFor('opencode', chatModel, script, skip)
  // With any plugin, it waits for npm to install its plugin library, and npm tries for two minutes.
  machine.file('.npmrc', 'offline=true\n')
  const options = { baseURL: machine.api.url }
  machine.file('.config/opencode/opencode.json', {
    autoupdate: false,
    model: 'local/usual',
    provider: { local: { npm: '@ai-sdk/openai-compatible', options, models: { usual: {} } } },
    permission,
  })
  return machine
}

/** Ends the shared daemon that plain `codex` starts, when the test ends. */
export function endDaemonAfter(w) {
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
}

/** Plain `codex` after `setup`, as nova. */
export async function openPlainCodex({ w, hq, tmux, env, cwd }) {
  await hq('setup', 'codex', '--name', 'nova')
  endDaemonAfter(w)
  const variables = Object.entries(env).map(([key, value]) => `${key}=${value}`)
  tmux.run('new-session', '-d', '-s', 'nova', '-x', '150', '-c', cwd, 'env', ...variables, 'codex')
}
