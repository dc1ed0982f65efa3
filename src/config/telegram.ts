import { join } from 'node:path'
import { quote } from '#core/names.ts'
import { explain } from '#core/refusal.ts'
import { type Environment, variable } from './settings.ts'
import { readUserFile } from './user-file.ts'

/** Kept apart from the other settings: it holds a secret, and a mistake in it must not stop the mail. */
export interface TelegramSettings {
  readonly token?: string | undefined
  /** The token is Agent HQ's own, and so may be polled. `TELEGRAM_BOT_TOKEN` is often another program's too. */
  readonly isOwn: boolean
  readonly groupId?: number | undefined
  readonly apiRoot: string | undefined
  readonly problem?: string
}

export function tokenPath(home: string): string {
  return join(home, 'telegram-token')
}

export function isToken(text: string): boolean {
  return /^[\w:-]+$/.test(text)
}

function findToken(env: Environment, home: string): { token: string | undefined; source: string } {
  const own = variable(env, 'AGENT_HQ_TELEGRAM_TOKEN')
  if (own) return { token: own, source: 'AGENT_HQ_TELEGRAM_TOKEN' }
  const saved = readUserFile(tokenPath(home), 1024 * 1024)?.text.trim()
  if (saved) return { token: saved, source: tokenPath(home) }
  return { token: variable(env, 'TELEGRAM_BOT_TOKEN'), source: 'TELEGRAM_BOT_TOKEN' }
}

export function readTelegramSettings(env: Environment, home: string): TelegramSettings {
  const group = variable(env, 'AGENT_HQ_GROUP_ID')
  const apiRoot = variable(env, 'AGENT_HQ_TELEGRAM_API')?.replace(/(?<!\/)\/+$/, '')
  const off = (problem: string): TelegramSettings => ({
    isOwn: false,
    apiRoot,
    problem: `The Telegram mirror is off: ${problem}`,
  })

  if (group && !/^-?\d{1,16}$/.test(group)) {
    // A colon may mean that the token was pasted into the wrong variable.
    const shown = group.includes(':') ? 'not a number' : quote(group)
    return off(`AGENT_HQ_GROUP_ID is ${shown}. Set it to the group's number, such as -1001234567890.`)
  }
  if (apiRoot && !(/^https?:\/\//.test(apiRoot) && URL.canParse(apiRoot))) {
    return off('AGENT_HQ_TELEGRAM_API is not a URL. Set it to one such as http://127.0.0.1:8081.')
  }
  try {
    const { token, source } = findToken(env, home)
    if (token && !isToken(token))
      return off(`${source} is not a bot token. Give the one from BotFather, without quotes or spaces.`)
    const groupId = group ? Number(group) : undefined
    return { token, isOwn: source !== 'TELEGRAM_BOT_TOKEN', groupId, apiRoot }
  } catch (error) {
    return off(explain(error).text)
  }
}
