import { hostname } from 'node:os'
import { type Environment, variable } from '#config/settings.ts'
import { digest } from '#core/secret.ts'
import { readText } from '#store/disk/files.ts'
import type { FirstUse } from '../client.ts'
import { run } from '../common/run.ts'
import { claudeFolder, userFile } from './settings.ts'

/** Claude Code keeps the variable of its token from its servers, so a launch gives them a digest in this one. */
export function tokenMark(env: Environment): Record<string, string> {
  const token = variable(env, 'CLAUDE_CODE_OAUTH_TOKEN')
  return token ? { AGENT_HQ_LOGIN: digest(token, 12) } : {}
}

function savedAccount(env: Environment): string | undefined {
  try {
    const { accountUuid, organizationUuid } = JSON.parse(readText(userFile(env)) ?? '').oauthAccount
    return accountUuid && `${accountUuid} ${organizationUuid}`
  } catch {
    return undefined
  }
}

const OTHER_WAYS_IN = /^(ANTHROPIC_(API_KEY|AUTH_TOKEN)|CLAUDE_CODE_USE_(BEDROCK|VERTEX|FOUNDRY))$/

/** A session with a key or a cloud provider is on no plan, though the same folder holds a login. */
export function login(env: Environment): string {
  const other = Object.keys(env).filter((key) => OTHER_WAYS_IN.test(key) && variable(env, key))
  const own = variable(env, 'AGENT_HQ_LOGIN') ?? savedAccount(env) ?? `${hostname()} ${claudeFolder(env)}`
  return [own, ...other.sort()].join(' ')
}

export const firstUse: FirstUse = {
  install: 'npm install --global @anthropic-ai/claude-code',
  signIn: 'claude auth login',
  async isSignedIn(program, env) {
    const { output } = await run(program, ['auth', 'status'], env, { timeout: 30_000 })
    const said = /"loggedIn":\s*(true|false)/.exec(output)?.[1]
    return said === undefined ? undefined : said === 'true'
  },
}
