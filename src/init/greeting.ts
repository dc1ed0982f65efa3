import type { Entry } from '#core/journal-entry.ts'
import { FROM_INIT } from '#core/messages/message.ts'
import { isPrivate, type Place } from '#core/messages/place.ts'
import { HUMAN } from '#core/names.ts'
import { orThrow } from '#core/refusal.ts'
import { until } from '#launch/run-detached.ts'
import type { Context } from '#services/context/context.ts'
import { nextEntry } from '#services/history/follow.ts'
import { send } from '#services/mail/send.ts'
import { telegramState } from '#telegram/checks.ts'
import { PrivateChat } from '#telegram/operator/private-chat.ts'

const MIRROR_MS = 30_000
const ANSWER_MS = 120_000
const POST_MS = 30_000

const REQUEST =
  '[This is from `agent-hq init`, which your user has just run to reach you from their phone.] ' +
  'Greet them in two sentences: who you are, and what they can ask of you. Do nothing else.'

export type Greeting =
  | { readonly outcome: 'posted' | 'not posted'; readonly text: string }
  | { readonly outcome: 'no answer' | 'no mirror' }

export function hasWrittenToHuman({ journal }: Context, name: string): boolean {
  const [found] = journal.backward({ types: ['message'], from: name, to: HUMAN })
  return found !== undefined
}

/** Has the agent greet the user in that chat, which takes one turn of its model, and follows the answer to the phone. */
export async function greet(context: Context, name: string, place: Place): Promise<Greeting> {
  // The mirror posts only what is written after it has first run.
  if (!(await until(MIRROR_MS, () => telegramState(context)?.running === true)))
    return { outcome: 'no mirror' }
  if (isPrivate(place)) await new PrivateChat(context, place.chat).talkTo(name)
  const from = context.journal.end()
  orThrow(
    await send(context, { from: HUMAN, to: name, text: REQUEST, details: { place, origin: FROM_INIT } }),
  )
  const isEnd = (entry: Entry): boolean =>
    entry.type === 'message'
      ? entry.from === name && entry.to === HUMAN
      : (entry.type === 'notice' || entry.type === 'stuck') && entry.agent === name
  const answer = await nextEntry(context, from, isEnd, { ms: ANSWER_MS })
  if (answer?.type !== 'message') return { outcome: 'no answer' }
  const isItsPost = (entry: Entry): boolean =>
    entry.type === 'posted' && entry.parts.some(({ id }) => id === answer.id)
  const post = await nextEntry(context, from, isItsPost, { ms: POST_MS })
  return { outcome: post ? 'posted' : 'not posted', text: answer.text }
}
