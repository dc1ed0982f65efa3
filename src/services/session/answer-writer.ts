import { setTimeout as sleep } from 'node:timers/promises'
import type { Outcome } from '#core/chat/outcome.ts'
import { answeredBy, toReplyTo } from '#core/chat/recipients.ts'
import type { Message } from '#core/messages/message.ts'
import { HUMAN } from '#core/names.ts'
import { isDiskFull, isRefusal } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'
import { findMessage, noteState } from '#services/history/lookup.ts'
import { noticeUnansweredTurn } from '#services/human/notices.ts'
import { ROUND_MS } from '#services/jobs/loop.ts'
import { send } from '#services/mail/send.ts'

export interface AnswerWriterParts {
  readonly context: Context
  name(): string
  report(problem: unknown): void
}

/** Stores what an agent's turns of chat are answering and how they ended, in the order in which it is told. */
export class AnswerWriter {
  /** Resolves once everything so far is stored. */
  stored: Promise<void> = Promise.resolve()
  private readonly stopped = new AbortController()

  constructor(private readonly parts: AnswerWriterParts) {}

  /** A successor that is told to carry on must know whom it answers. */
  saveAnswering(messages: readonly Message[]): void {
    const { context, name } = this.parts
    const ids = messages.map(({ id }) => id)
    this.inOrder(() => context.profiles.merge(name(), { answering: ids.length > 0 ? ids : undefined }))
  }

  /** `withheld` is what the turn had written earlier, which is sent even if it ended with no answer. */
  saveOutcome(messages: readonly Message[], outcome: Outcome, withheld: string): void {
    const { context } = this.parts
    const name = this.parts.name()
    this.inOrder(async () => {
      if (outcome.kind === 'unanswered') {
        if (withheld) await this.reply(withheld, toReplyTo(messages).at(-1))
        return noticeUnansweredTurn(context, name, messages, outcome.ended)
      }
      if (outcome.kind === 'reply')
        for (const message of toReplyTo(messages)) if (!(await this.reply(outcome.text, message))) return
      for (const { id, ts } of answeredBy(messages))
        if (findMessage(context, id, Date.parse(ts))?.state !== 'answered') noteState(context, id, 'answered')
    })
  }

  /** Stores what is left, without waiting for room on a full disk. */
  async stop(): Promise<void> {
    this.stopped.abort()
    await this.stored
  }

  private async reply(text: string, replyTo: Message | undefined): Promise<boolean> {
    const { context, name, report } = this.parts
    const sent = await this.onceThereIsRoom(() =>
      send(context, { from: name(), to: HUMAN, text: text.trim(), replyTo }),
    )
    if (isRefusal(sent)) report(`the answer to the human was not sent: ${sent.text}`)
    return !isRefusal(sent)
  }

  /** The model will not write that answer again, so it is kept while the disk is full. */
  private async onceThereIsRoom<T>(store: () => Promise<T>): Promise<T> {
    const { signal } = this.stopped
    for (;;) {
      try {
        return await store()
      } catch (error) {
        if (!isDiskFull(error) || signal.aborted) throw error
        this.parts.report(error)
        await sleep(ROUND_MS, undefined, { signal }).catch(() => {})
      }
    }
  }

  private inOrder(work: () => Promise<unknown>): void {
    this.stored = this.stored.then(work).then(() => {}, this.parts.report)
  }
}
