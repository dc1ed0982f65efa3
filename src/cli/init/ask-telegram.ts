import { renderUnicodeCompact } from 'uqr'
import { variable } from '#config/settings.ts'
import { isToken, readTelegramSettings } from '#config/telegram.ts'
import type { Place } from '#core/messages/place.ts'
import { Fault } from '#core/refusal.ts'
import { sentence } from '#core/text.ts'
import { isFirstRun } from '#init/answers.ts'
import { takenBots, type WiredAgent } from '#init/existing.ts'
import { type Paired, readRegistryFile } from '#services/agents/registry-changes.ts'
import { tell } from '#telegram/answers.ts'
import { type Bot, callBot } from '#telegram/bot.ts'
import { telegramState } from '#telegram/checks.ts'
import { PrivateChat } from '#telegram/operator/private-chat.ts'
import { PAIRING_MS, pair } from '#telegram/pairing.ts'
import type { Cli } from '../cli.ts'
import { askForToken } from '../commands/setup-telegram.ts'
import type { Guide } from './guide.ts'

/** The chat in which the user is reached. */
export interface Phone {
  readonly place: Place
  /** What is to be saved, if it was paired just now. */
  readonly paired?: Paired
}

const HOW_TO_MAKE_A_BOT =
  'In Telegram, send /newbot to @BotFather, and follow its steps. It ends by giving you a token.'
const PAIRED = 'You are connected. Finish at your computer.'

/** Undefined if the user goes without Telegram. Nothing is saved here. */
export async function askTelegram(
  cli: Cli,
  guide: Guide,
  given: boolean | undefined,
  wired: readonly WiredAgent[],
): Promise<Phone | undefined> {
  const { context, env } = cli
  const { home } = context.settings
  const settings = readTelegramSettings({ ...env, TELEGRAM_BOT_TOKEN: undefined }, home)
  const { operators: [operator] = [], groupId } = context.config().telegram
  if (settings.token && operator !== undefined) {
    guide.say('Telegram is connected.', 'success')
    // A bot cannot write first to someone who has only ever met it in a group.
    const hasChatted = new PrivateChat(context, operator).hasBeenUsed()
    return { place: { chat: hasChatted ? operator : (groupId ?? operator) } }
  }
  const question = {
    message: 'Talk to your agents in Telegram?',
    flag: '--telegram or --no-telegram',
    given,
    // Whoever has a team and no bot has said no before.
    suggested: settings.token !== undefined || isFirstRun(readRegistryFile(context)),
  }
  if (!(await guide.confirm(question))) return undefined
  if (settings.problem) throw new Fault('config', settings.problem)

  const taken = takenBots(env, wired)
  function problemWith(token: string): string | undefined {
    const owner = taken.find((bot) => bot.token === token)?.owner
    if (owner)
      return `That is the bot of ${owner}, whose messages would be taken. Make another with @BotFather.`
    return isToken(token) ? undefined : 'That is not a token. One looks like 123456:ABC-DEF.'
  }
  if (taken[0])
    guide.say(
      `The bot of ${taken[0].owner} is left alone. A bot can have one reader, so Agent HQ needs its own.`,
    )
  const mayAskAgain = guide.isInteractive && !settings.token
  if (mayAskAgain) guide.say(HOW_TO_MAKE_A_BOT)
  for (;;) {
    const token =
      settings.token ??
      (await (guide.isInteractive ? guide.secret("Paste the bot's token.", problemWith) : askForToken(cli)))
    const bot = { token, apiRoot: settings.apiRoot, home }
    try {
      const problem = problemWith(token)
      if (problem) throw new Fault('invalid_argument', problem)
      const phone = await pairWith(cli, guide, bot)
      const groups = [
        settings.groupId,
        phone.paired?.groupId,
        groupId,
        ...wired.map(({ variables }) => variable(variables, 'AGENT_HQ_GROUP_ID')),
      ]
      await checkGroups(
        guide,
        bot,
        groups.flatMap((one) => Number(one) || []),
      )
      return phone
    } catch (error) {
      if (!mayAskAgain || !(error instanceof Fault)) throw error
      guide.say(sentence(error.message), 'error')
      const again = {
        message: 'Try Telegram again? No goes on without it.',
        flag: '--telegram',
        suggested: undefined,
      }
      if (!(await guide.confirm(again))) return undefined
    }
  }
}

async function pairWith({ context }: Cli, guide: Guide, bot: Bot): Promise<Phone> {
  const warn = (problem: string): void => guide.say(problem, 'warn')
  // With the code to scan, this fits a terminal of 24 lines.
  const found = await pair(context, bot, PAIRING_MS, warn, ({ link, command }) => {
    const code = guide.isInteractive ? `\n${renderUnicodeCompact(link, { border: 2 })}` : ''
    guide.say(
      `Open this on your phone, and press Start: ${link}${code}\n` +
        `For a group as well, which shows your agents' talk, add the bot to it and send this there instead: ${command}`,
      'step',
    )
  })
  if (!found) throw new Fault('unreachable', 'no message came to the bot in five minutes.')
  const { group, operator, operatorName, place } = found
  // Whoever pressed Start is looking at the phone, and not at this terminal.
  await tell(bot, context.config(), place, PAIRED)
  guide.say(`Connected to ${operatorName}${group ? `, in the group ${group.title}` : ''}.`, 'success')
  const paired = {
    token: bot.token,
    operator,
    groupId: group?.id,
    hasMirrored: telegramState(context) !== undefined,
  }
  return { place: { chat: place.chat, thread: place.thread }, paired }
}

/** Agent HQ's own bot takes over the posts to a group that another bot has made so far. */
async function checkGroups(guide: Guide, bot: Bot, groups: readonly number[]): Promise<void> {
  for (const group of new Set(groups)) {
    const { kind } = await callBot(bot, (api) => api.getChat(group), group)
    if (kind === 'refused')
      guide.say(
        `Your agents' talk is mirrored to the group ${group}, and from now on this bot posts it. Add the bot to that group.`,
        'warn',
      )
  }
}
