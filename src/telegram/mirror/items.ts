import { forChat, type Registry } from '#config/registry/registry.ts'
import { type AlertEntry, alertOf, isAlert, isQuiet } from '#core/alert.ts'
import { describeEvent } from '#core/describe-event.ts'
import { ACCESS } from '#core/dialog/prompt.ts'
import { askingWords } from '#core/dialog/wording.ts'
import type { Entry } from '#core/journal-entry.ts'
import type { Message } from '#core/messages/message.ts'
import { HUMAN } from '#core/names.ts'
import { SCHEDULE } from '#core/schedules/schedule.ts'
import { canControl } from '#services/agents/directory.ts'
import type { Context } from '#services/context/context.ts'
import { usersTime } from '#services/context/users-time.ts'
import { findMessage } from '#services/history/lookup.ts'
import { makeDigest } from '#services/human/digest.ts'
import { usableFallback } from '#services/human/fallback.ts'
import { type Prompt, settlementOf } from '#services/human/prompts.ts'
import { heldOn } from '#services/mail/held-store.ts'
import { type Button, button, fallbackButtons, remedyButtons } from '../buttons.ts'
import { isNobodyLeft } from '../nobody-left.ts'
import { promptButtons } from '../prompt-buttons.ts'
import { messageBody, type Render } from '../text/message-body.ts'
import { plain, type RichText } from '../text/rich-text.ts'
import { silenceOf, type Waiting } from './backlog.ts'
import { type Cited, citedIn } from './cited.ts'
import { promptBody, promptHints, withLines } from './prompt-text.ts'
import { agentOf, messagesIn, topicOf } from './route.ts'
import { scheduleNews } from './schedule-news.ts'

/** One thing to show. */
export interface Item {
  readonly id: string
  readonly ts: string
  /** Empty where the place or the text says who speaks. */
  readonly header: string
  /** With its keys masked. */
  readonly body: RichText
  /** The text is the product's own, and no message's. */
  readonly isNotice?: boolean
  /** That notice quotes mail, so the journal keeps no copy of it that a redaction would miss. */
  readonly quotesMail?: boolean
  /** The agent that a notice is about. */
  readonly agent?: string | undefined
  readonly isMarkdown?: boolean
  /** The cited messages that its body quotes. */
  readonly quotes?: string[] | undefined
  readonly makesSound: boolean
  /** Posts with different topics are not joined. */
  readonly topic?: string | undefined
  /** Present for what can be answered. Its post is remembered. */
  readonly buttons?: readonly Button[] | undefined
  /** What `closedBy` calls it, if not by its id. */
  readonly closedAs?: string | undefined
}

/** What decides how an entry is shown. */
export interface Setting {
  readonly context: Context
  /** It describes the agents of other machines too. */
  readonly registry: Registry
  /** Whether a press would be heard. */
  readonly isHeard: boolean
  readonly markdown: Render | undefined
  readonly shownIn: 'group' | 'private chat' | 'own topic'
}

type Content = Omit<Item, 'ts'>

/** Undefined if there is no longer anything to show. */
export function itemOf(post: Omit<Waiting, 'to'>, given: Setting): Item | undefined {
  const { entry, isSettled } = post
  const setting = isSettled ? { ...given, isHeard: false } : given
  const content = contentOf(post, setting)
  if (!content || (isSettled && ['held', 'lock'].includes(entry.type))) return undefined
  const { registry, shownIn } = setting
  const header =
    isSettled && entry.type !== 'notice' ? `${content.header} (no longer open)`.trim() : content.header
  return {
    ...content,
    ts: entry.ts,
    header,
    makesSound: content.makesSound && !isSettled,
    topic: shownIn === 'group' && registry.telegram.topics ? topicOf(entry) : undefined,
    buttons: content.buttons?.map((one) => ({ ...one, text: forChat(registry, one.text) })),
  }
}

function contentOf(post: Omit<Waiting, 'to'>, setting: Setting): Content | undefined {
  const { entry, lock } = post
  if (entry.type === 'message') return messageItem(entry, setting)
  if (entry.type === 'held') return heldItem(entry, lock, setting)
  if (entry.type === 'permission') return promptItem(entry, post, setting)
  const isPublic = setting.shownIn === 'group'
  if (entry.type === 'digest') {
    const { text } = makeDigest(setting.context, Date.parse(entry.since), isPublic)
    return { ...notice(entry, text, setting), quotesMail: true }
  }
  if (entry.type === 'schedule') {
    const news = scheduleNews(setting.context, entry, isPublic)
    return (
      news && {
        ...notice(entry, news.text, setting),
        // One that has a place was made in a turn of chat, whose answer makes the sound.
        makesSound: entry.event === 'added' ? !entry.place : entry.event !== 'waits',
        buttons: setting.isHeard ? news.buttons : undefined,
      }
    )
  }
  return isAlert(entry, true) ? alertItem(entry, setting) : undefined
}

function promptItem(prompt: Prompt, { whole, isSettled }: Omit<Waiting, 'to'>, setting: Setting): Content {
  const { context, registry, isHeard } = setting
  const under = (isSettled ? settlementOf(context, prompt) : promptHints(prompt, whole)) ?? ''
  const buttons = promptButtons(prompt, registry)
  return {
    ...notice(prompt, '', setting),
    agent: prompt.agent,
    header: heading(`${prompt.agent} ${askingWords(prompt)}`, setting),
    body: withLines(promptBody(prompt, registry), forChat(registry, under)),
    // Whoever has just answered the question before it is looking. And a stranger can ask for access.
    makesSound: (prompt.step?.number ?? 1) === 1 && prompt.kind !== ACCESS,
    // The last button always says no.
    buttons: isHeard ? buttons.slice(whole === 'failed' ? -1 : 0) : undefined,
  }
}

/** Brackets set a header apart from the many messages of a group. */
function heading(words: string, { shownIn }: Setting): string {
  return shownIn === 'group' ? `[${words}]` : words
}

function notice(entry: Entry, text: string, { registry }: Setting): Content {
  const [id, body] = ['id' in entry ? entry.id : entry.ts, plain(forChat(registry, text))]
  return { id, header: '', body, isNotice: true, agent: agentOf(entry), makesSound: true }
}

function shown(
  message: Message,
  { registry, markdown }: Setting,
  quote?: Cited['quote'],
): Pick<Item, 'id' | 'body' | 'isMarkdown' | 'quotes'> {
  // What the human typed is no Markdown.
  const render = message.from === HUMAN ? undefined : markdown
  const body = messageBody(message, registry, render, quote?.line)
  return { id: message.id, body, isMarkdown: render !== undefined, quotes: quote?.ids }
}

/** What one press approves is shown exactly. */
function asWritten(setting: Setting): Setting {
  return { ...setting, markdown: undefined }
}

function labelled(header: string, cited: Cited | undefined): string {
  return cited ? `${header} ${cited.label}`.trim() : header
}

/** Says why a message comes unasked. */
function scheduleMark(context: Context, { to, schedule, replyTo }: Message): string {
  if (schedule) return '(reminder)'
  const run = to === HUMAN && replyTo !== undefined ? findMessage(context, replyTo) : undefined
  return run?.schedule ? `(scheduled${run.schedule.late ? ', late' : ''})` : ''
}

function messageItem(message: Message, setting: Setting): Content {
  const { id, from, to, options = [] } = message
  const bot = setting.registry.agents.get(to)?.botUsername
  const cited = citedIn(setting.context, message)
  const route = {
    group: `[${from} → ${bot ? `@${bot.replace(/^@/, '')}` : to}]`,
    'private chat': from,
    'own topic': '',
  }[setting.shownIn]
  const isReminder = message.schedule && from === SCHEDULE
  const header = isReminder
    ? heading('Reminder', setting)
    : labelled(`${route} ${scheduleMark(setting.context, message)}`.trim(), cited)
  const makesSound = to === HUMAN && (!message.fyi || message.notify === true)
  if (!setting.isHeard || !message.question || to !== HUMAN)
    return { ...shown(message, setting, cited?.quote), header, makesSound }
  const buttons = options.map((option, index) => button(option, { kind: 'option', id, index }))
  const body = shown(
    { ...message, options: [] },
    buttons.length > 0 ? asWritten(setting) : setting,
    cited?.quote,
  )
  return { ...body, header, makesSound, buttons }
}

function heldItem(
  entry: Extract<Entry, { type: 'held' }>,
  lock: string | undefined,
  setting: Setting,
): Content | undefined {
  const { id, from, to, until } = entry
  const held = heldOn(setting.context, entry, until !== undefined)?.message
  if (held?.id !== id) return undefined
  if (!setting.isHeard)
    return notice(entry, `A message from ${from} to ${to} is held for you. See: agent-hq held`, setting)
  const why = until === 'human' ? 'waits for you' : until ? 'held until the pair reopens' : 'refused and held'
  const words = lock ? describeEvent({ ...entry, type: 'lock', code: lock }) : `${why}: ${from} to ${to}`
  return {
    ...shown(held, asWritten(setting)),
    // The words are not quoted, since taking them out again would cost the post its buttons.
    header: labelled(heading(words, setting), citedIn(setting.context, held)),
    buttons: [button('Deliver', { kind: 'deliver', id }), button('Discard', { kind: 'discard', id })],
    // A pair makes one sound each time that it is stopped.
    makesSound: until === 'human' || lock !== undefined,
  }
}

function alertItem(entry: AlertEntry, setting: Setting): Content {
  const { context, registry, isHeard } = setting
  const agent = agentOf(entry) ?? ''
  const mayControl = isHeard && registry.telegram.control === true
  const hasRemedies = mayControl && 'agent' in entry && canControl(context, agent)
  const { text, askAgain, oneMoreRound, trouble } = alertOf(entry, {
    messages: messagesIn(context, entry),
    hasRemedies,
    // A server that has outlived its client posts that crash as its last act.
    isDeaf: isHeard && entry.type === 'notice' && entry.kind === 'crashed' && isNobodyLeft(context),
    until: entry.type === 'notice' && entry.until ? usersTime(context, Date.parse(entry.until)) : undefined,
    via: mayControl ? 'telegram' : 'shell',
  })
  const isLimited = entry.type === 'notice' && entry.kind === 'limited'
  const buttons = [
    ...(isLimited ? fallbackButtons(agent, usableFallback(context, agent)) : []),
    ...(askAgain ? [button('Ask again', { kind: 'again', id: askAgain })] : []),
    ...(oneMoreRound ? [button('Allow one more round', { kind: 'round', id: oneMoreRound })] : []),
    ...(trouble && hasRemedies ? remedyButtons(agent, trouble) : []),
  ]
  return {
    ...notice(entry, text, setting),
    makesSound: !isQuiet(entry),
    closedAs: askAgain || (isLimited && buttons.length > 0) ? silenceOf(agent) : undefined,
    buttons: isHeard && buttons.length > 0 ? buttons : undefined,
  }
}
