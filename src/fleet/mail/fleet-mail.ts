import { setTimeout as sleep } from 'node:timers/promises'
import type { Ledger } from '#core/guardrails/ledger.ts'
import type { Redaction } from '#core/journal-entry.ts'
import { type FileId, fileIdsOf } from '#core/messages/kept-files.ts'
import type { Message } from '#core/messages/message.ts'
import { HUMAN, NAME_PATTERN } from '#core/names.ts'
import { isRefusal, orThrow, type Refusal, refuse } from '#core/refusal.ts'
import { type Mail, type Outgoing, type Recipient, type Sent, termsOf } from '#services/context/mail.ts'
import { compose } from '#services/mail/compose.ts'
import { statAttachment } from '#store/attachments.ts'
import type { Peers } from '#transport/peers.ts'
import type { FleetJobs } from '../jobs/fleet-jobs.ts'
import { Unreachable, unlessUnreachable } from '../nats/link.ts'
import { withPauseAt } from '../sync/facts.ts'
import { isCommon } from '../sync/journal-download.ts'
import { Receiver, type ReceivingParts } from './receiving.ts'
import { announceRedaction, eraseFromStream } from './redacting.ts'
import { deliverRemotely, outOfReach, type SendingParts } from './remote-delivery.ts'

/** How long a script waits for its turn, and a first look at a mailbox for the mail that was waiting in NATS. */
const TURN_MS = 20_000
const BACKLOG_MS = 2000

const STILL_IN_FLEET = 'NATS and the other machines may still hold the text.'

type MailParts = SendingParts &
  ReceivingParts & {
    readonly jobs: FleetJobs
    /** Gives NATS what this machine has yet to share, if NATS answers. */
    flush(): Promise<void>
  }

/** Sends through NATS to the agents of other machines, and leaves the rest to this machine's own mail. */
export class FleetMail implements Mail {
  private readonly receivers = new Map<string, Receiver>()

  constructor(private readonly parts: MailParts) {}

  async deliver(outgoing: Outgoing, peers: Peers): Promise<Sent | Refusal> {
    const problem = await this.sendFilesAhead(outgoing)
    if (problem && outgoing.to !== HUMAN)
      return refuse(
        'unreachable',
        `the file cannot go to ${outgoing.to}'s machine: ${problem} Nothing was sent.`,
      )
    // The recipient's machine reads the cited words from its own journal, so they must be in the stream first.
    if ((outgoing.held ?? outgoing.details)?.cites && this.isAway(outgoing.to)) await this.parts.flush()
    const sent = await this.withSenderLock(
      outgoing,
      async () => (await this.deliverIfRemote(outgoing)) ?? this.parts.local.mail.deliver(outgoing, peers),
    )
    if (!problem || isRefusal(sent)) return sent
    return { ...sent, notes: [`Only this machine has the files so far, since NATS failed: ${problem}`] }
  }

  /** Returns what NATS failed with. An agent on this machine need not wait for the upload, which is for if it moves. */
  private async sendFilesAhead({ from, to, details }: Outgoing): Promise<string | undefined> {
    const { context, files } = this.parts
    const ids = fileIdsOf({ from, to, files: details?.files }).filter((id) =>
      statAttachment(context.settings.home, id),
    )
    if (ids.length === 0) return undefined
    return to === HUMAN || this.isAway(to) ? files.share(ids) : void files.mark(ids)
  }

  shareFiles(ids: readonly FileId[]): Promise<string | undefined> {
    return this.parts.files.share(ids)
  }

  async fetchFiles(message: Message): Promise<void> {
    await this.parts.files.fetch(message).catch(unlessUnreachable)
  }

  async publish(outgoing: Outgoing): Promise<Message | Refusal> {
    const result = await this.withSenderLock(
      outgoing,
      async () => (await this.deliverIfRemote(outgoing)) ?? this.parts.local.mail.publish(outgoing),
    )
    return 'message' in result ? result.message : result
  }

  private async deliverIfRemote(outgoing: Outgoing): Promise<Sent | Refusal | undefined> {
    // Held mail of another machine's agent goes through NATS, which agrees its turn and keeps its id once.
    // Its budget is charged here, so it can be miscounted by what its sender sends on its own machine at that moment.
    const isFromAway =
      outgoing.held !== undefined && this.parts.members.elsewhere(outgoing.from) !== undefined
    if (!isFromAway && !this.isAway(outgoing.to)) return undefined
    const message = compose(this.parts.context, outgoing, undefined)
    return isRefusal(message) ? message : deliverRemotely(this.parts, message, termsOf(outgoing))
  }

  /**
   * A name with no server, such as a script's, can be used on several machines at once. So its sends run one at a
   * time across the fleet, and its budget moves to the machine that sends.
   */
  private async withSenderLock<T>({ from, held }: Outgoing, send: () => Promise<T>): Promise<T | Refusal> {
    const { context, jobs, ledgerSync } = this.parts
    await ledgerSync.controlsApplied
    // Held mail was written where its sender lives, and releasing it must not move the sender's name to this machine.
    if (held) return send()
    const unlessBarred = async (): Promise<T | Refusal> => (await this.barred(from)) ?? send()
    if (from === HUMAN || this.receivers.has(from) || context.presences.live(from)) return unlessBarred()
    for (const end = performance.now() + TURN_MS; performance.now() < end; await sleep(Math.random() * 100)) {
      const result = await jobs.amongMachines(`send:${from}`, unlessBarred)
      if (result !== undefined) return result
    }
    return refuse('conflict', `other sends by ${from} kept coming first. Nothing was sent. Try again.`)
  }

  objectionsTo(from: string): (to: string) => Refusal | undefined {
    const { link, local } = this.parts
    const objection = local.mail.objectionsTo(from)
    return (to) =>
      objection(to) ?? (!link.nats && this.isAway(to) ? outOfReach(this.parts, to, link.problem) : undefined)
  }

  /** A budget is charged where its agent lives, so that it holds while NATS is down. So only there may it send. */
  private async barred(from: string): Promise<Refusal | undefined> {
    const { context, members, link } = this.parts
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

  private isAway(name: string): boolean {
    const { context, members } = this.parts
    if (!NAME_PATTERN.test(name) || isCommon(this.parts, name)) return false
    if (members.elsewhere(name)) return members.holder(name) !== undefined || !context.presences.live(name)
    // A name that is listed and has never run may start on any machine.
    return !members.hasHome(name) && !context.profiles.has(name)
  }

  withPause(ledger: Ledger, who: string, paused: boolean): Ledger {
    return withPauseAt(ledger, who, paused, this.parts.context.now())
  }

  recover(): Message[] {
    const here = this.parts.local.mail.recover()
    const { outbox } = this.parts.publisher
    return [
      ...here,
      ...outbox.all().flatMap((item) => (item.stage === 'owed' && outbox.load(item)?.message) || []),
    ]
  }

  async receive(name: string, recipient: Recipient, signal: AbortSignal): Promise<void> {
    const receiver = new Receiver(this.parts, name, recipient)
    this.receivers.set(name, receiver)
    signal.addEventListener('abort', () => this.receivers.delete(name))
    void receiver.serve(signal)
    await Promise.all([
      this.parts.local.mail.receive(name, recipient, signal),
      this.parts.members.announce(name),
    ])
  }

  async collect(name: string, { takeOver } = { takeOver: false }): Promise<void> {
    const { context, members, link } = this.parts
    if (takeOver && members.remote(name)) orThrow(await this.barred(name))
    const backlog = link.nats && this.receivers.get(name)?.backlog
    if (backlog) return Promise.race([backlog, sleep(BACKLOG_MS)])
    if (isCommon(this.parts, name) || context.presences.live(name) || members.elsewhere(name)) return
    await members.announce(name)
    if (!members.hasHome(name)) return
    const recipient: Recipient = {
      mailboxChanged: () => {},
      accept(message) {
        context.mailbox(name).put(message, 'queued')
        return { state: 'queued' }
      },
      answer: () => ({}),
    }
    await link.use((nats) => new Receiver(this.parts, name, recipient).collect(nats)).catch(unlessUnreachable)
  }

  /** The upload does the same, but its leader may be of an older release, and would not say when it is done. */
  async redact(redaction: Redaction): Promise<string[]> {
    const { link, machine, members } = this.parts
    await link
      .use(async (nats) => {
        await announceRedaction(nats, machine.id, redaction)
        await eraseFromStream(nats, redaction)
      })
      .catch((error: unknown) => {
        throw error instanceof Unreachable ? new Unreachable(error.problem, STILL_IN_FLEET) : error
      })
    const off = members.otherMachines().filter(({ up }) => !up)
    return [
      'Other machines remove it when they hear of this, and do not confirm. One with an older Agent HQ keeps it: update that, and run this there.',
      ...off.map(({ name }) => `${name} is off, and keeps any copy until it is back.`),
      ...(redaction.task ? ["NATS may keep the task's earlier values in its files."] : []),
    ]
  }

  /** The sender's machine keeps its budget, so the recipient's steps in only when nobody is there to do it. */
  releasesHere({ from, to }: Pick<Message, 'from' | 'to'>): boolean {
    const { members } = this.parts
    return !members.elsewhere(from) || (!members.elsewhere(to) && members.hasNoAgentBeside(from))
  }

  unreadCount(name: string): number {
    const { local, members } = this.parts
    return local.mail.unreadCount(name) + (members.remote(name)?.unread ?? 0) + members.waiting(name)
  }

  stuck(name: string): readonly string[] {
    return this.parts.members.remote(name)?.stuck ?? this.parts.local.mail.stuck(name)
  }
}
