import { setTimeout as sleep } from 'node:timers/promises'
import type { Message, Update } from 'grammy/types'
import type { Api } from 'grammy/web'
import { forChat } from '#config/registry/registry.ts'
import { HUMAN } from '#core/names.ts'
import { explain, isRefusal, orThrow, type Refusal, refusalLine } from '#core/refusal.ts'
import { shorten } from '#core/text.ts'
import type { Context } from '#services/context/context.ts'
import type { Sent } from '#services/context/mail.ts'
import { wasSentFrom } from '#services/history/lookup.ts'
import { answer, mailToHuman } from '#services/human/answers.ts'
import { pausedLine, setPaused } from '#services/human/controls.ts'
import { settleHeld } from '#services/human/held.ts'
import { sendVerdict } from '#services/human/permissions.ts'
import { allowOneRound, unlock, unlockedLine } from '#services/human/unlock.ts'
import { sentLine } from '#services/mail/describe-sent.ts'
import { send } from '#services/mail/send.ts'
import { type Bot, botId, callBot } from '../bot.ts'
import { type Press, parsePress } from '../buttons.ts'
import { POST_CHARS } from '../mirror/posts.ts'
import { mirrorLease } from '../saved-state.ts'
import { type Command, HELP, parseCommand } from './commands.ts'
import { addresseesOf } from './replies.ts'
import { statusText } from './status.ts'

const TOAST_CHARS = 200
const LONGEST_WAIT_SECONDS = 40

/** By user id, since a name can be copied. What an operator forwards is someone else's words. */
export function isFromOperator(context: Context, { message, callback_query: press }: Update): boolean {
  const from = message?.from ?? press?.from
  if (!from || from.is_bot || message?.forward_origin || message?.via_bot) return false
  return context.config().telegram.operators?.includes(from.id) ?? false
}

/** Acts on one update, and tells the operator what came of it. Doing the same one twice sends nothing twice. */
export async function handleUpdate(context: Context, bot: Bot, update: Update): Promise<void> {
  const { message, callback_query: query } = update
  const origin = `telegram:${botId(bot)}:${update.update_id}`
  await context.machines.refresh({ countMail: true })
  if (!isFromOperator(context, update) || wasSentFrom(context, origin)) return
  const failed = (error: unknown): string => refusalLine(explain(error))
  const shown = (text: string, limit: number): string => shorten(forChat(context.config(), text), limit)
  if (query) {
    const press = parsePress(query.data ?? '')
    const text = press && (await pressed(context, press, query.from.id, origin).catch(failed))
    await tellOperator(bot, (api) =>
      api.answerCallbackQuery(query.id, text ? { text: shown(text, TOAST_CHARS) } : {}),
    )
  } else if (message) {
    const text = await heard(context, bot, message, origin).catch(failed)
    const { is_topic_message, message_thread_id } = message
    const thread = is_topic_message && message_thread_id !== undefined ? { message_thread_id } : {}
    const reply_parameters = { message_id: message.message_id, allow_sending_without_reply: true }
    if (text)
      await tellOperator(bot, (api) =>
        api.sendMessage(message.chat.id, shown(text, POST_CHARS), { reply_parameters, ...thread }),
      )
  }
}

/** The action is done whether or not this gets through. */
async function tellOperator(bot: Bot, call: (api: Api) => Promise<unknown>): Promise<void> {
  const outcome = await callBot(bot, call)
  if (outcome.kind !== 'wait' || outcome.seconds > LONGEST_WAIT_SECONDS) return
  await sleep(outcome.seconds * 1000)
  await callBot(bot, call)
}

async function pressed(context: Context, press: Press, operator: number, origin: string): Promise<string> {
  if (press.kind === 'option') {
    const question = orThrow(mailToHuman(context, press.id))
    const choice = question.options?.[press.index] ?? ''
    orThrow(await answer(context, question, choice, origin))
    return `Answered: ${choice}`
  }
  if (press.kind === 'round') {
    const route = await allowOneRound(context, press.id, origin)
    return route ? `${route.from} may write to ${route.to} once more.` : 'That lock is already over.'
  }
  if (press.kind === 'deliver' || press.kind === 'discard')
    return orThrow(await settleHeld(context, press.id, press.kind)).text
  const taken = await sendVerdict(context, { id: press.id, behavior: press.kind }, operator)
  return taken
    ? `Sent "${press.kind}". An earlier answer in the terminal wins.`
    : 'That request is no longer open.'
}

async function heard(
  context: Context,
  bot: Bot,
  message: Message,
  origin: string,
): Promise<string | undefined> {
  const { text, reply_to_message: post } = message
  const isReply = post?.from?.id === botId(bot) && !post.forum_topic_created
  if (text === undefined) return isReply ? 'Only text can be passed on. Nothing was sent.' : undefined
  const parsed = parseCommand(text)
  // An unknown command is another bot's, or in a reply just an answer such as "/tmp".
  if (parsed && parsed.command.name !== 'unknown') {
    return (await isForUs(bot, parsed.bot)) ? commanded(context, parsed.command, origin) : undefined
  }
  if (!isReply) return undefined

  const asked = mirrorLease(context).inspect()?.state.notes.asked
  const id = asked?.find((one) => one.chat === message.chat.id && one.post === post.message_id)?.id
  const question = id && mailToHuman(context, id)
  if (question && !isRefusal(question)) return receipt(await answer(context, question, text, origin))
  const [to, ...others] = addresseesOf(message, context.agents.registry())
  if (to === undefined) return "Nothing was sent. Reply to an agent's message, or use /to <agent> <text>."
  if (others.length > 0)
    return `Nothing was sent: that post is from ${[to, ...others].join(', ')}. Quote one message, or use /to.`
  return receipt(await send(context, { from: HUMAN, to, text, details: { origin } }))
}

async function isForUs(bot: Bot, named: string | undefined): Promise<boolean> {
  if (named === undefined) return true
  const me = await callBot(bot, (api) => api.getMe())
  return me.kind !== 'done' || me.result.username.toLowerCase() === named.toLowerCase()
}

/** The mirror shows a message that got through, so only the other outcomes need words. */
function receipt(result: Sent | Refusal): string | undefined {
  const sent = orThrow(result)
  return sent.state === 'queued' ? sentLine(sent) : undefined
}

async function commanded(context: Context, command: Command, origin: string): Promise<string | undefined> {
  switch (command.name) {
    case 'to':
      return receipt(
        await send(context, { from: HUMAN, to: command.agent, text: command.text, details: { origin } }),
      )
    case 'unlock':
      return unlockedLine(orThrow(await unlock(context, command.a, command.b, command.rounds)))
    case 'pause':
    case 'resume':
      return pausedLine(orThrow(await setPaused(context, command.agent, command.name === 'pause')))
    case 'status':
      return statusText(context)
    default:
      return HELP
  }
}
