import { join } from 'node:path'
import { CLIENTS } from '#clients/list.ts'
import { valueAt } from '#config/jsonc-edit.ts'
import { type Environment, variable } from '#config/settings.ts'
import { readUserFile } from '#config/user-file.ts'
import { canonicalName, nameProblem } from '#core/names.ts'

// What the user set up before `init`, and must go on working after it.

/** A server in a project's `.mcp.json` that is given an agent's name. */
export interface WiredAgent {
  readonly name: string
  readonly file: string
  /** Its key among the servers. */
  readonly server: string
  readonly variables: Environment
}

/** A file that cannot be read gives the client no server either. */
function serversIn(file: string): [string, unknown][] {
  try {
    return Object.entries(Object(valueAt(readUserFile(file, 1024 * 1024)?.text ?? '', ['mcpServers'])))
  } catch {
    return []
  }
}

export function wiredAgentsIn(folder: string): WiredAgent[] {
  const file = join(folder, '.mcp.json')
  return serversIn(file).flatMap(([server, entry]) => {
    const given = Object.entries(Object(Object(entry).env))
    const variables: Environment = Object.fromEntries(given.map(([key, value]) => [key, String(value)]))
    const name = canonicalName(variables.AGENT_HQ_NAME ?? '')
    return nameProblem(name) ? [] : { name, file, server, variables }
  })
}

export interface TakenBot {
  readonly token: string
  /** Completes "the bot of …". */
  readonly owner: string
}

/** The bots that another program reads, or may. A second reader would take its messages. */
export function takenBots(env: Environment, wired: readonly WiredAgent[] = []): TakenBot[] {
  return [
    ...CLIENTS.map(({ botToken, title }) => ({
      token: botToken?.(env),
      owner: `${title}'s Telegram plugin`,
    })),
    { token: variable(env, 'TELEGRAM_BOT_TOKEN'), owner: 'your TELEGRAM_BOT_TOKEN' },
    ...wired.map(({ variables, file }) => ({
      token: variable(variables, 'TELEGRAM_BOT_TOKEN'),
      owner: `the TELEGRAM_BOT_TOKEN in ${file}`,
    })),
  ].filter((bot): bot is TakenBot => Boolean(bot.token))
}
