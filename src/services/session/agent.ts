import { isDeepStrictEqual } from 'node:util'
import { explain, Fault, refusalLine } from '#core/refusal.ts'
import { checkMember } from '#services/agents/directory.ts'
import { unmatchedNamesOnce } from '#services/agents/unmatched-names.ts'
import type { Context } from '#services/context/context.ts'
import type { Mail, Recipient } from '#services/context/mail.ts'
import type { TrackedMessage } from '#services/history/lookup.ts'
import { Permissions } from '#services/human/permissions.ts'
import { ROUND_MS } from '#services/jobs/loop.ts'
import { ReadEvidence } from '#services/mail/read-evidence.ts'
import { makeFolder } from '#store/disk/files.ts'
import { keepSpares } from '#store/disk/spare-files.ts'
import { SILENCE_MS } from '#store/liveness.ts'
import type { PeerAnswer, PeerCall } from '#transport/protocol.ts'
import { Doorbell } from './doorbell.ts'
import { mayGetReplies, moveMail } from './former-name.ts'
import { housekeeping } from './housekeeping.ts'
import { Inbox } from './inbox.ts'
import { type Launcher, NameHolder } from './name-holder.ts'
import { connectInbox, type Session } from './session.ts'

const STANDBY_ROUND_MS = 500

/** Activity is shown by the minute, so it need not be written at every call. */
const ACTIVITY_MS = 20_000

/** What the team toolset lends an agent once it is on. */
export interface TeamFeatures {
  findPost(id: string): TrackedMessage | undefined
  /** False if no copy can be made. */
  answerAsCopy(questionId: string): boolean
}

/** One running agent, from start to exit. */
export class Agent {
  readonly evidence: ReadEvidence
  readonly permissions: Permissions
  team: TeamFeatures | undefined
  private readonly nameHolder: NameHolder
  /** Undefined in a second copy, which leaves the mail to the first. */
  inbox: Inbox | undefined
  private session: Session | undefined
  private doorbell: Doorbell | undefined
  private receiving: { mail: Mail; stop: AbortController } | undefined
  private activeAt = 0
  private holding: Promise<void> | undefined
  private timer: NodeJS.Timeout | undefined
  private lastLogged: string | undefined
  private readonly housekeeping: () => Promise<void>
  private eachRound = async (): Promise<void> => {}
  private stopped = false
  private heldAt = 0
  private readonly newUnmatchedNames: () => string[]
  private renameNote: string | undefined

  constructor(
    readonly context: Context,
    private readonly log: (line: string) => void,
    private launcher: Launcher = {},
  ) {
    this.evidence = new ReadEvidence(context)
    this.permissions = new Permissions(context)
    this.housekeeping = housekeeping(context)
    this.newUnmatchedNames = unmatchedNamesOnce(context)
    this.nameHolder = new NameHolder(
      context,
      () => this.launcher,
      (call) => this.answer(call),
    )
  }

  get name(): string {
    return this.nameHolder.name
  }

  get formerName(): string | undefined {
    return this.nameHolder.formerName
  }

  /** Never fails. A problem is met again, and explained, by each tool call. */
  async start(eachRound: () => Promise<void>): Promise<void> {
    this.eachRound = eachRound
    await this.holdName(true).then(eachRound).catch(this.report)
    this.timer = setTimeout(() => this.round(), STANDBY_ROUND_MS)
  }

  connect(session: Session): void {
    this.session ??= session
    if (!this.doorbell) this.openSession()
  }

  /** Takes note of more that is known of the client. */
  identify(more: Launcher): void {
    const launcher = { ...this.launcher, ...more }
    if (isDeepStrictEqual(launcher, this.launcher)) return
    this.launcher = launcher
    this.holdName(true).catch(this.report)
  }

  checkRecord(): void {
    const entered = this.session?.enteredPushes
    try {
      if (entered && this.inbox) this.evidence.checkRecord(this.name, entered)
    } catch (error) {
      this.report(error)
    }
  }

  noteActivity(): void {
    const activeAt = this.context.now()
    if (!this.inbox || Math.abs(activeAt - this.activeAt) < ACTIVITY_MS) return
    this.activeAt = activeAt
    this.context.profiles.merge(this.name, { activeAt }).catch(this.report)
  }

  /** Throws while the agent cannot work. */
  async ready(): Promise<void> {
    // After a long freeze, a copy in another container may have the name.
    const isSure =
      this.inbox &&
      !this.holding &&
      !this.nameHolder.isMadeUp &&
      Math.abs(Date.now() - this.heldAt) < SILENCE_MS
    if (isSure) checkMember(this.context, this.name)
    else await this.holdName(true)
  }

  requireInbox(): Inbox {
    if (this.inbox) return this.inbox
    throw new Fault(
      'standby',
      `${this.standbyNote()} To run both, give this one ${this.launcher.otherName ?? this.context.caller.otherName}.`,
    )
  }

  standbyNote(): string {
    if (this.nameHolder.onlySends)
      return `This headless run was given no name, so it can send as ${this.name}, and gets none of its mail.`
    const { pid, gateway, machine } = this.context.agents.holder(this.name) ?? {}
    if (gateway)
      return `A caller of the gateway gets ${this.name}'s mail. This copy takes over when that falls silent, or after: agent-hq token revoke ${this.name}.`
    const which = pid ? ` (process ${pid})` : machine ? `, on ${machine},` : ''
    return `Another copy of ${this.name}${which} gets the mail. This one takes over when it stops.`
  }

  /** What is wrong without stopping the agent. */
  warnings(): string[] {
    const all = [
      this.renameNote,
      this.context.registry.warning(),
      this.nameHolder.warning,
      ...(this.inbox ? this.newUnmatchedNames() : []),
      ...(this.inbox?.problems() ?? []),
      ...this.context.machines.warnings(this.name),
    ]
    this.renameNote = undefined
    return all.filter((warning) => warning !== undefined)
  }

  /** Logs a problem met in the background, once for as long as it repeats. */
  readonly report = (problem: unknown): void => {
    const line = typeof problem === 'string' ? problem : refusalLine(explain(problem))
    if (line !== this.lastLogged) this.log(line)
    this.lastLogged = line
  }

  async stop(): Promise<void> {
    this.stopped = true
    clearTimeout(this.timer)
    await this.holding?.catch(() => {})
    this.closeInbox()
    await this.nameHolder.leave()
    this.context.peers.close()
  }

  /** One attempt at a time, in the order they were asked for. */
  private holdName(inUse: boolean): Promise<void> {
    const attempt = (): Promise<void> => (this.stopped ? Promise.resolve() : this.takeName(inUse))
    const holding = (this.holding?.then(attempt, attempt) ?? attempt()).finally(() => {
      if (this.holding === holding) this.holding = undefined
    })
    this.holding = holding
    return holding
  }

  private async takeName(inUse: boolean): Promise<void> {
    const before = this.inbox && this.name
    const outcome = await this.nameHolder.hold(inUse)
    this.heldAt = Date.now()
    if (outcome !== 'standby') await this.keepFormerName()
    if (outcome === 'kept' && this.inbox) return this.receive(this.inbox)
    this.closeInbox()
    if (outcome === 'standby') return this.report(this.standbyNote())
    if (before && before !== this.name)
      this.renameNote = `You are now the agent "${this.name}", and no longer "${before}". Answers to what you sent still reach you.`
    keepSpares(this.context.settings.home)
    makeFolder(this.context.mailbox(this.name).folder)
    if (this.nameHolder.warning) this.report(this.nameHolder.warning)
    this.inbox = new Inbox(this.context, this.name, this.evidence, this.report)
    const receiving = this.receive(this.inbox)
    this.openSession()
    await receiving
  }

  private async keepFormerName(): Promise<void> {
    const { context, formerName, nameHolder } = this
    if (!formerName || !nameHolder.holdsFormerName()) return
    moveMail(context, formerName, this.name)
    if (mayGetReplies(context, formerName)) return
    await nameHolder.releaseFormerName()
    this.stopReceiving()
  }

  private stopReceiving(): void {
    this.receiving?.stop.abort()
    this.receiving = undefined
  }

  /** Takes this agent's mail from whichever backend is in use now. */
  private async receive(inbox: Inbox): Promise<void> {
    const { mail } = this.context
    if (mail === this.receiving?.mail) return
    this.stopReceiving()
    const stop = new AbortController()
    this.receiving = { mail, stop }
    const recipient: Recipient = {
      mailboxChanged: () => inbox.refresh(),
      accept: (message, reached) => ({
        state: inbox.accept(message, reached),
        polls: this.context.caller.polls,
      }),
      answer: (call) => this.answer(call),
    }
    const { formerName } = this
    const mailboxChanged = (): void => void this.holdName(false).catch(this.report)
    await Promise.all([
      mail.receive(this.name, recipient, stop.signal),
      formerName &&
        this.nameHolder.holdsFormerName() &&
        mail.receive(formerName, { ...recipient, mailboxChanged }, stop.signal),
    ])
  }

  /** Starts pushing and ringing, once there is both a mailbox and a client. */
  private openSession(): void {
    const [inbox, session] = [this.inbox, this.session]
    if (!inbox || !session) return
    this.doorbell = new Doorbell({
      context: this.context,
      owner: this.name,
      evidence: this.evidence,
      // A ring would make a headless run print a turn that nobody asked for.
      bells: this.launcher.isHeadless && this.nameHolder.isMadeUp ? [] : session.bells,
      unread: () => {
        this.checkRecord()
        return inbox.waking()
      },
      report: this.report,
    })
    connectInbox(inbox, session, this.doorbell, this.evidence)
  }

  private closeInbox(): void {
    this.stopReceiving()
    this.inbox?.close()
    this.doorbell?.close()
    this.inbox = undefined
    this.doorbell = undefined
  }

  private answer({ delivery, verdict, copy, replaced }: PeerCall): PeerAnswer {
    if (replaced) this.holdName(false).catch(this.report)
    if (delivery && ![this.name, this.formerName].includes(delivery.message.to)) return {}
    if (copy) return { decided: this.team?.answerAsCopy(copy) ?? false }
    if (verdict) return { decided: this.permissions.decide(verdict) }
    if (delivery) return { ...this.inbox?.receive(delivery), polls: this.context.caller.polls }
    if (this.context.caller.polls) return { polls: true }
    if (!this.session || !this.doorbell) return {}
    const ways = this.doorbell.bells().map(({ way }) => way)
    return {
      reach: { client: this.session.client.slice(0, 64), channelWorks: this.evidence.channelWorks, ways },
    }
  }

  private async round(): Promise<void> {
    try {
      await this.holdName(false)
      await this.eachRound()
      if (this.inbox) {
        this.checkRecord()
        this.inbox.refresh()
        await this.housekeeping()
      }
    } catch (error) {
      this.report(error)
    }
    if (!this.stopped) this.timer = setTimeout(() => this.round(), this.inbox ? ROUND_MS : STANDBY_ROUND_MS)
  }
}
