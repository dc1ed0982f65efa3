import { setTimeout as sleep } from 'node:timers/promises'
import type { Message } from '#core/messages/message.ts'
import { HUMAN, NAME_PATTERN } from '#core/names.ts'
import { type Refusal, refuse } from '#core/refusal.ts'
import type { FleetJobs, FleetMail, Recipient } from '#services/context/backend.ts'
import type { Sent } from '#services/mail/send.ts'
import { answerSchema, type PeerAnswer, type PeerCall, parseBody } from '#transport/protocol.ts'
import { Unreachable, unlessUnreachable } from '../nats/link.ts'
import { REQUEST_MS } from '../nats/streams.ts'
import { subject } from '../nats/subjects.ts'
import { isCommon } from '../sync/journal-download.ts'
import { Receiver, type ReceivingParts } from './receiving.ts'
import { outOfReach, type SendingParts, sendAcross } from './sending.ts'

/** How long a script waits for its turn, and a first look at a mailbox for the mail that was waiting in NATS. */
const TURN_MS = 20_000
const BACKLOG_MS = 2000

type MailParts = SendingParts & ReceivingParts & { readonly jobs: FleetJobs }

/** Decides which way a message goes, and is the office's door to sending and receiving. */
export class MailBetweenMachines implements FleetMail {
  readonly #parts: MailParts
  readonly #receivers = new Map<string, Receiver>()

  constructor(parts: MailParts) {
    this.#parts = parts
  }

  /**
   * A name with no server can be used on several machines at once, so its sends take turns, and its budget
   * goes along.
   */
  async sendAs<T>(from: string, send: () => Promise<T>): Promise<T | Refusal> {
    const { context, jobs, ledgerSync } = this.#parts
    await ledgerSync.controlsApplied
    const unlessBarred = async (): Promise<T | Refusal> => (await this.barred(from)) ?? send()
    if (from === HUMAN || this.#receivers.has(from) || context.presences.live(from)) return unlessBarred()
    for (const end = performance.now() + TURN_MS; performance.now() < end; await sleep(Math.random() * 100)) {
      const result = await jobs.exclusively(`send:${from}`, unlessBarred)
      if (result !== undefined) return result
    }
    return refuse('conflict', `other sends by ${from} kept coming first. Nothing was sent. Try again.`)
  }

  outOfReach(name: string): Refusal | undefined {
    const { link } = this.#parts
    return !link.nats && this.isAway(name) ? outOfReach(this.#parts, name, link.problem) : undefined
  }

  /** A budget is charged where its agent lives, so that it holds while NATS is down. So only there may it send. */
  async barred(from: string): Promise<Refusal | undefined> {
    const { context, members, link } = this.#parts
    if (from === HUMAN) return undefined
    const member = members.elsewhere(from)
    if (!member) {
      // A script's first send makes its name, and the answer must find it.
      if (!members.hasHome(from)) await members.announce(from)
      return undefined
    }
    const runsHere = context.presences.live(from) !== undefined
    if (!members.holder(from) && !link.nats && !runsHere) return new Unreachable(link.problem).refusal
    if (!members.holder(from)) {
      await context.profiles.merge(from, {})
      if (await members.claim(from)) return undefined
    }
    return refuse(
      'standby',
      `${from} runs on ${member.machine}, and only there can it send or read. Use another name here.`,
    )
  }

  isAway(name: string): boolean {
    const { context, members } = this.#parts
    if (!NAME_PATTERN.test(name) || isCommon(this.#parts, name)) return false
    if (members.elsewhere(name)) return members.holder(name) !== undefined || !context.presences.live(name)
    // A name that is listed and has never run may start on any machine.
    return !members.hasHome(name) && !context.profiles.has(name)
  }

  post(message: Message, owed: boolean | undefined): Promise<Sent | Refusal> {
    return sendAcross(this.#parts, message, owed)
  }

  owed(): Message[] {
    const { outbox } = this.#parts.publisher
    return outbox.all().flatMap((item) => (item.stage === 'owed' && outbox.load(item)?.message) || [])
  }

  serve(name: string, recipient: Recipient): () => void {
    const stop = new AbortController()
    const receiver = new Receiver(this.#parts, name, recipient)
    this.#receivers.set(name, receiver)
    void receiver.serve(stop.signal)
    return () => {
      this.#receivers.delete(name)
      stop.abort()
    }
  }

  async collect(name: string): Promise<void> {
    const { context, members, link } = this.#parts
    const backlog = link.nats && this.#receivers.get(name)?.backlog
    if (backlog) return Promise.race([backlog, sleep(BACKLOG_MS)])
    if (isCommon(this.#parts, name) || context.presences.live(name) || members.elsewhere(name)) return
    await members.announce(name)
    if (!members.hasHome(name)) return
    const recipient: Recipient = {
      accept(message) {
        context.mailbox(name).put(message, 'queued')
        return { state: 'queued' }
      },
      answer: () => ({}),
    }
    await link
      .use((nats) => new Receiver(this.#parts, name, recipient).collect(nats))
      .catch(unlessUnreachable)
  }

  async call(name: string, call: PeerCall): Promise<PeerAnswer | undefined> {
    const { link, members } = this.#parts
    if (!members.elsewhere(name)?.up) return undefined
    const reply = await link
      .use(({ nc }) => nc.request(subject('call', name), JSON.stringify(call), { timeout: REQUEST_MS }))
      .catch(unlessUnreachable)
    return reply && parseBody(answerSchema, Buffer.from(reply.data))
  }
}
