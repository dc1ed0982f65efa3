import { join } from 'node:path'
import { parseEnv } from 'node:util'
import type { Environment } from '#config/settings.ts'
import { readText } from '#store/disk/files.ts'
import { enabledPlugins } from './plugin.ts'
import { claudeFolder } from './settings.ts'

// Claude Code's own Telegram plugin, which many users have beside Agent HQ. A bot can have only one reader.

export function pluginBotToken(env: Environment): string | undefined {
  try {
    return parseEnv(readText(join(claudeFolder(env), 'channels', 'telegram', '.env')) ?? '')
      .TELEGRAM_BOT_TOKEN
  } catch {
    return undefined
  }
}

/**
 * The plugin is reported to read its bot in every session that loads it, and to drop the messages unless that session
 * has it as a channel. Each start of an agent would so take the bot from the session that uses it.
 */
export function unusedTelegramPlugins(env: Environment, project: string, args: readonly string[]): string[] {
  return enabledPlugins(env, project, args, 'telegram').filter(
    (id) => !args.some((arg) => arg.includes(`plugin:${id}`)),
  )
}
