import type { RequestId } from '@modelcontextprotocol/sdk/types.js'
import { MAX_BATCH_MESSAGES } from '#core/limits.ts'
import { answerIfInvalid, errorAnswer, requestId } from './json-rpc.ts'

/** Resolves to whether the answer left this process. */
export type Write = (answer: object) => Promise<boolean>

/** The answer to a batch of which nothing may run. */
export function batchRefusal(messages: readonly unknown[]): object | undefined {
  const ids = messages.flatMap((message) => requestId(message) ?? [])
  if (messages.length > 0 && messages.length <= MAX_BATCH_MESSAGES && new Set(ids).size === ids.length)
    return undefined
  const text = `A batch holds 1 to ${MAX_BATCH_MESSAGES} messages, and no id twice. Nothing in this one was run.`
  return ids.length > 0 ? ids.map((id) => errorAnswer(id, text)) : errorAnswer(undefined, text)
}

/** Gathers the answers to a JSON-RPC batch, which revision 2025-03-26 allows, and writes them as one list. */
export class Batch {
  /** The messages to act on. The others have been answered with an error. */
  readonly valid: unknown[] = []
  /** Resolves to whether a list left this process. None does if there was nothing to answer. */
  readonly written: Promise<boolean>
  private readonly owed = new Set<RequestId | undefined>()
  private readonly answers: object[] = []
  private complete = (): void => {}

  constructor(messages: readonly unknown[], write: Write) {
    for (const message of messages) {
      const error = answerIfInvalid(message)
      if (error) this.answers.push(error)
      else this.valid.push(message)
    }
    for (const id of this.valid.flatMap((message) => requestId(message) ?? [])) this.owed.add(id)
    this.written = new Promise<void>((resolve) => {
      this.complete = resolve
    }).then(() => this.answers.length > 0 && write(this.answers))
    if (this.owed.size === 0) this.complete()
  }

  owes(id: RequestId | undefined): boolean {
    return this.owed.has(id)
  }

  /** Resolves only with the whole list, so that mail in an answer stays unread until that has left. */
  answer(id: RequestId | undefined, answer: object): Promise<boolean> {
    this.answers.push(answer)
    this.stopWaitingFor(id)
    return this.written
  }

  /** A cancelled request gets no answer, and must not hold up the others. */
  stopWaitingFor(id: RequestId | undefined): void {
    this.owed.delete(id)
    if (this.owed.size === 0) this.complete()
  }
}
