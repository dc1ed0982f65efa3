import type { TelegramSettings } from '#config/telegram.ts'
import { type Finding, failWith, ok, warn } from '#core/finding.ts'
import type { Context } from '#services/context/context.ts'
import { callBot } from './bot.ts'
import { mirrorLease, pollLease } from './saved-state.ts'

const CHECK = 'Telegram'

export interface TelegramState {
  readonly running: boolean
  readonly listening: boolean
  readonly problem: string | undefined
}

/** Undefined if the mirror has never been on. */
export function telegramState(context: Context): TelegramState | undefined {
  const [mirror, poller] = [mirrorLease(context).inspect(), pollLease(context).inspect()]
  const listening = poller?.running ?? false
  return (
    mirror && {
      running: mirror.running,
      listening,
      problem: mirror.state.notes.problem ?? poller?.state.problem,
    }
  )
}

/** The token is often in an agent's environment and not in this one, so the mirror's own record counts too. */
export async function checkTelegram(context: Context, settings: TelegramSettings): Promise<Finding> {
  if (settings.problem) return failWith(CHECK, settings.problem)
  const { token, apiRoot } = settings
  const groupId = settings.groupId ?? context.registry.current().telegram.groupId
  const mirror = telegramState(context)
  const canAsk = token !== undefined && groupId !== undefined
  const asked = canAsk ? await callBot({ token, apiRoot }, (api) => api.getChat(groupId), groupId) : undefined
  const problem = asked && 'problem' in asked ? asked.problem : mirror?.problem
  if (problem) return failWith(CHECK, problem)
  if (mirror?.running && context.registry.current().telegram.operators?.length && !mirror.listening) {
    return warn(
      CHECK,
      'the mirror is running, but no agent hears the operators.',
      'Run: agent-hq setup telegram',
    )
  }
  if (mirror?.running)
    return ok(CHECK, `the mirror is running${mirror.listening ? ', and operators are heard' : ''}`)
  if (canAsk)
    return ok(CHECK, `the bot can see group ${groupId}. The mirror runs once an agent has its token`)
  if (!mirror && groupId === undefined) return ok(CHECK, 'off')
  return warn(
    CHECK,
    'no running agent has a bot token, so nothing is mirrored now.',
    'Start an agent. If that does not help, run: agent-hq setup telegram',
  )
}
