import * as z from 'zod'
import { parseAddress } from '../core/address.ts'
import { messageSchema } from '../core/message.ts'
import { HUMAN } from '../core/names.ts'
import { cleanOptions } from '../core/question.ts'
import { isRefusal, type Refusal, refuse } from '../core/refusal.ts'
import { SharedJson } from '../store/shared-json.ts'
import { asFirstAnswer, fateOf } from './answers.ts'
import { isAgent, isRunning } from './directory.ts'
import { couldBeAnswered } from './gate.ts'
import type { Office } from './office.ts'
import { alone } from './once.ts'
import { objectionsTo } from './overview.ts'
import { type Outgoing, post, type Sent, send } from './send.ts'

const referredSchema = z.object({ questions: z.array(messageSchema) })

/** Questions that lie with the agent their asker reports to. */
function referred({ settings }: Office): SharedJson<z.infer<typeof referredSchema>> {
  return new SharedJson(settings.home, 'referred.json', {
    version: 1,
    schema: referredSchema,
    empty: { questions: [] },
    durable: true,
  })
}

export interface Said extends Outgoing {
  readonly options?: readonly string[] | undefined
  /** Whether the sender is going to wait for an answer. */
  readonly waits?: boolean
}

/** Sends what an agent says, treating what it asks of the human, and its answers to such questions, as such. */
export async function sendOrAsk(office: Office, said: Said): Promise<Sent | Refusal> {
  const { from, replyTo } = said
  const to = parseAddress(said.to)
  const options = cleanOptions(said.options ?? [])
  if (isRefusal(options)) return options
  if (to !== HUMAN) {
    if (options.length > 0)
      return refuse('invalid_argument', `options are choices for "${HUMAN}". Put them in the text.`)
    const answers = replyTo?.question && replyTo.from === to && replyTo.to === from
    return answers && fateOf(office, replyTo).answer?.from !== from
      ? asFirstAnswer(office, replyTo, () => send(office, { ...said, owed: true }))
      : send(office, said)
  }
  const answersHuman = replyTo?.from === HUMAN
  if (from === HUMAN || (answersHuman && options.length === 0 && !said.waits)) return send(office, said)

  const question = {
    ...said,
    details: { ...said.details, question: true as const, ...(options.length > 0 && { options }) },
  }
  return putQuestion(office, question, answersHuman ? undefined : bossWhoCanAnswer(office, from, false))
}

/** Asks the boss if there is one and the guardrails allow, and otherwise, or after its silence, the human. */
export async function putQuestion(
  office: Office,
  question: Omit<Outgoing, 'to'>,
  boss: string | undefined,
): Promise<Sent | Refusal> {
  const sent = boss && (await post(office, { ...question, to: boss }))
  if (!sent || isRefusal(sent)) return post(office, { ...question, to: HUMAN })
  await referred(office).update(({ questions }) => ({
    next: { questions: [...questions, sent.message] },
    result: undefined,
  }))
  return sent
}

/** With `asReply`, the question may take the place of a reply that the asker owes its boss. */
export function bossWhoCanAnswer(office: Office, from: string, asReply: boolean): string | undefined {
  const boss = office.config().agents.get(from)?.reportsTo
  const there = boss !== undefined && isAgent(office, boss) && isRunning(office, boss)
  return there && couldBeAnswered(office, from, boss, asReply) ? boss : undefined
}

/** Passes on to the human each referred question that has gone unanswered. Any process may do it. */
export async function escalateDue(office: Office): Promise<void> {
  const file = referred(office)
  for (const question of file.read().questions) {
    const { id, from, to, ts, text, options } = question
    if (Math.abs(office.now() - Date.parse(ts)) < office.config().escalateAfterMs) continue
    const settled = await alone(office, id, async () => {
      const { answer, escalation } = fateOf(office, question)
      if (answer || escalation || wroteSince(office, to, from, id)) return true
      // With its budget for the human used up, it waits for a later turn.
      if (objectionsTo(office, from)(HUMAN)) return false
      return !isRefusal(
        await post(office, { from, to: HUMAN, text, details: { question: true, options, escalates: id } }),
      )
    })
    if (!settled) continue
    await file.update(({ questions }) => ({
      next: { questions: questions.filter((other) => other.id !== id) },
      result: undefined,
    }))
  }
}

/** A model often answers without `reply_to`. What it wrote before it had read the question is no answer. */
function wroteSince(office: Office, from: string, to: string, id: string): boolean {
  let wrote = false
  for (const entry of office.journal.backward({ holding: new RegExp(`"${id}"|"type":"message"`) })) {
    if (entry.type === 'state' && entry.id === id && entry.state === 'read') return wrote
    if (entry.type !== 'message') continue
    if (entry.id === id) break
    wrote ||= entry.from === from && entry.to === to && entry.replyTo === undefined
  }
  return false
}
