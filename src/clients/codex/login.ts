import { homedir, hostname } from 'node:os'
import { join } from 'node:path'
import { type Environment, variable } from '#config/settings.ts'
import { readText } from '#store/disk/files.ts'
import type { FirstUse } from '../client.ts'
import { processInfo, variablesOf } from '../common/processes.ts'
import { run } from '../common/run.ts'
import { codexFolder } from './paths.ts'

/** The folder of the Codex that started this server. It passes its servers few of its variables, so its own are asked for. */
export function parentsFolder(env: Environment): string {
  const parent = processInfo(process.ppid)
  const own = (parent && variablesOf(parent, ['CODEX_HOME'])) ?? {}
  return variable(env, 'CODEX_HOME') ?? variable(own, 'CODEX_HOME') ?? join(homedir(), '.codex')
}

/** One folder has one login. Its file also holds the tokens, so it is not opened. */
export function login(env: Environment): string {
  return `${hostname()} ${parentsFolder(env)}`
}

export const firstUse: FirstUse = {
  install: 'npm install --global @openai/codex',
  signIn: 'codex login',
  async isSignedIn(program, env) {
    const { ok, problem } = await run(program, ['login', 'status'], env, { timeout: 30_000 })
    if (ok) return true
    // Another provider than OpenAI has its own way in.
    const hasProvider = /^\s*model_provider\s*=/m.test(readText(join(codexFolder(env), 'config.toml')) ?? '')
    return problem.includes('Not logged in') && !hasProvider ? false : undefined
  },
}
