import { createInterface } from 'node:readline'
import { boundedLines } from '#clients/common/lines.ts'
import { isToken, readTelegramSettings, tokenPath } from '#config/telegram.ts'
import { Fault } from '#core/refusal.ts'
import { takenBots } from '#init/existing.ts'
import { forgetTelegramToken, saveTelegram } from '#services/agents/registry-changes.ts'
import { tell } from '#telegram/answers.ts'
import { telegramState } from '#telegram/checks.ts'
import { PAIRING_MS, pair } from '#telegram/pairing.ts'
import type { Cli } from '../cli.ts'
import { shortPath } from '../layout.ts'
import { EXIT } from '../output.ts'

const GREETING = {
  text: 'You are connected. While an agent is running, write here as you would to a person. /help says more.',
  isLive: true,
}

export async function setUpTelegram(
  cli: Cli,
  { remove, dryRun }: { remove?: true; dryRun?: true },
): Promise<void> {
  const { context, output, env } = cli
  const { home, registryPath } = context.settings
  if (remove) {
    const removed = !dryRun && forgetTelegramToken(context)
    return output.result(
      { removed },
      `${dryRun ? 'Would remove' : removed ? 'Removed' : 'There is no'} ${shortPath(tokenPath(home))}.`,
    )
  }
  const settings = readTelegramSettings({ ...env, TELEGRAM_BOT_TOKEN: undefined }, home)
  if (settings.problem) throw new Fault('config', settings.problem)
  const token = settings.token ?? (await askForToken(cli))
  const owner = takenBots(env).find((bot) => bot.token === token)?.owner
  if (owner)
    output.warn(
      `this is also the bot of ${owner}. If another program polls that bot, the two will take each other's messages.`,
    )
  const bot = { token, apiRoot: settings.apiRoot, home: context.settings.home }
  const say = (text: string): void => output.instruct(text)
  const found = await pair(context, bot, PAIRING_MS, say, ({ username, link, command }) =>
    say(
      `The token works: this is @${username}. To chat in private, open this on your phone and press Start:\n\n  ${link}\n\n` +
        `To have a group as well, which shows what your agents say to each other, add the bot to it and send this there instead:\n\n  ${command}\n`,
    ),
  )
  if (!found) {
    output.exitCode = EXIT.timedOut
    return output.result(
      { saved: false },
      'No message came, and nothing was saved. Run this again when you have Telegram at hand.',
    )
  }
  const { group, operator, operatorName } = found
  // Pairing in private leaves a group that was set up before as it is.
  const groupId = group?.id ?? context.config().telegram.groupId
  if (!dryRun)
    await saveTelegram(context, {
      token,
      groupId,
      operator,
      hasMirrored: telegramState(context) !== undefined,
    })
  // Whoever pressed Start is looking at the phone, and not at this terminal.
  if (!dryRun && !group) await tell(bot, context.config(), found.place, GREETING)
  const firstStep = group
    ? 'Send /help in the group to see what you can do there.'
    : 'With an agent running, write to the bot as you would to a person.'
  output.result(
    { saved: !dryRun, groupId, operator },
    `${group ? `Group: ${group.title} (${group.id}). ` : ''}Operator: ${operatorName} (${operator}).\n` +
      (dryRun
        ? 'Nothing was saved.'
        : `Saved in ${shortPath(registryPath)}, with the token in ${shortPath(tokenPath(home))}. Running agents take it up by themselves.\n${firstStep}`),
  )
}

/** Reads a line without echoing it. A token as an argument would stay in the shell's history. */
export async function askForToken({ input, output }: Cli): Promise<string> {
  if (input.isTTY)
    output.instruct(
      'Make a bot for Agent HQ alone with @BotFather, and paste its token here. It is not shown.',
    )
  const lines = input.isTTY ? createInterface({ input, terminal: true }) : boundedLines(input, () => 1024)
  const { value = '' } = await lines[Symbol.asyncIterator]().next()
  lines.close()
  const token = String(value).trim()
  if (isToken(token)) return token
  throw new Fault(
    'invalid_argument',
    'that is not a bot token. Give the one from BotFather on standard input, or in AGENT_HQ_TELEGRAM_TOKEN.',
  )
}
