import { randomInt } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Api } from 'grammy/web'
import type { Place } from '#core/messages/place.ts'
import { Fault } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'
import { placeOf } from './answers.ts'
import { type Bot, callBot } from './bot.ts'
import { isWellFormed } from './operator/acts.ts'
import { confirmation, isWorthKeeping, pollRequest } from './operator/poller.ts'
import { backoff } from './pace.ts'
import { pollLease } from './saved-state.ts'

const RETRY_MS = 5000

/** How long the user has to send the code. */
export const PAIRING_MS = 300_000

export interface Pairing {
  /** Missing if the code was sent in a private chat. */
  readonly group?: { readonly id: number; readonly title: string } | undefined
  readonly operator: number
  readonly operatorName: string
  /** Where the code was sent. */
  readonly place: Place
}

/** The two ways to send the code: a link that opens the private chat, and a command for a group. */
export interface Invitation {
  readonly username: string
  readonly link: string
  readonly command: string
}

/** Makes calls, and tries again through an outage or a pause until the deadline. Undefined once that has passed. */
function persistently(
  bot: Bot,
  deadline: number,
  say: (line: string) => void,
): <T>(call: (api: Api) => Promise<T>) => Promise<T | undefined> {
  return async (call) => {
    for (let failures = 0; performance.now() < deadline; failures++) {
      const outcome = await callBot(bot, call)
      if (outcome.kind === 'done') return outcome.result
      const problem = 'problem' in outcome ? outcome.problem : 'Telegram asks for a pause.'
      const ms = outcome.kind === 'wait' ? outcome.seconds * 1000 : Math.min(backoff(failures), RETRY_MS)
      // The agent that has polled until now may make one more call before it finds its lease gone.
      if (outcome.kind === 'conflict' && failures === 0) continue
      if (outcome.kind === 'refused' || outcome.kind === 'conflict') throw new Fault('config', problem)
      if (performance.now() + ms >= deadline) throw new Fault('unreachable', `${problem} Nothing was saved.`)
      if (failures === 0) say(`${problem} Still trying; Ctrl-C stops.`)
      await sleep(ms)
    }
    return undefined
  }
}

/**
 * Checks the token, then learns the operator, and the group if there is one, from a message that the user sends.
 * Anyone can write to a bot, so only a message with the code shown in this terminal counts. Undefined if none comes.
 */
export async function pair(
  context: Context,
  bot: Bot,
  ms: number,
  say: (line: string) => void,
  invite: (invitation: Invitation) => void,
): Promise<Pairing | undefined> {
  const deadline = performance.now() + ms
  const ask = persistently(bot, deadline, say)
  const username = (await ask((api) => api.getMe()))?.username
  if (username === undefined) return undefined
  // Holding the pollers' lease keeps every agent from being a second poller.
  const lease = pollLease(context, 'pairing')
  const state = await lease.lead()
  if (!state)
    throw new Fault(
      'not_allowed',
      'another command is pairing this bot now. Finish or stop that, and try again.',
    )
  const code = String(randomInt(100_000, 1_000_000))
  invite({ username, link: `https://t.me/${username}?start=${code}`, command: `/start@${username} ${code}` })

  const kept = [...state.updates]
  let { confirm } = state
  let found: Pairing | undefined
  while (!found) {
    const updates = await ask((api) => api.getUpdates(pollRequest(bot, confirm)))
    if (!updates) break
    for (const update of updates.filter(isWellFormed)) {
      const { message } = update
      if (!message?.text?.split(/\s+/).includes(code)) {
        // What an operator sent while no agent ran is still to be acted on.
        if (isWorthKeeping(context, context.config().telegram.groupId, update)) kept.push(update)
      } else if (message.from?.is_bot !== false)
        say('That came from a bot, or from an anonymous admin. Send it as yourself.')
      else {
        const { chat, from } = message
        const group = chat.type === 'private' ? undefined : { id: chat.id, title: chat.title }
        found ??= { group, operator: from.id, operatorName: from.first_name, place: placeOf(message) }
      }
    }
    confirm = confirmation(bot, updates)
    await lease.save({ updates: kept, confirm })
  }
  await lease.resign()
  return found
}
