import { isDeepStrictEqual } from 'node:util'
import { USUAL_CAUSE } from '#core/agent-state.ts'
import type { TurnEvent } from '#core/chat/turn-event.ts'
import type { RelayDialog } from '#core/dialog/request.ts'
import { explain, Fault, refusalLine } from '#core/refusal.ts'
import { reminderText } from '#core/ring.ts'
import { checkMember } from '#services/agents/directory.ts'
import { limitLiftsAt } from '#services/agents/quota.ts'
import { unmatchedNamesOnce } from '#services/agents/unmatched-names.ts'
import type { Context } from '#services/context/context.ts'
import type { Recipient } from '#services/context/mail.ts'
import { DueWork } from '#services/due/due-work.ts'
import { findMessage, type TrackedMessage } from '#services/history/lookup.ts'
import { ROUND_MS } from '#services/jobs/loop.ts'
import { ReadEvidence } from '#services/mail/read-evidence.ts'
import { makeFolder } from '#store/disk/files.ts'
import { keepSpares } from '#store/disk/spare-files.ts'
import { onTheBeat, SILENCE_MS } from '#store/liveness.ts'
import type { PeerAnswer, PeerCall } from '#transport/protocol.ts'
import { ChatReplies } from './chat-replies.ts'
import type { Doorbell } from './doorbell.ts'
import { mayGetReplies, moveMail } from './former-name.ts'
import { Hooks } from './hooks.ts'
import { housekeeping } from './housekeeping.ts'
import { Inbox } from './inbox.ts'
import { LiveState } from './live-state.ts'
import { type Launcher, NameHolder } from './name-holder.ts'
import { openDoorbell } from './open-doorbell.ts'
import { answerPeer } from './peer-calls.ts'
import { takeDueReminders } from './peer-reminder.ts'
import { connectInbox, type Session } from './session.ts'
import { Subscription } from './subscription.ts'
import { UsageMeter } from './usage-meter.ts'
import type { UserPrompts } from './user-prompts.ts'
import { WakeLimit } from './wake-limit.ts'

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
  readonly live: LiveState
  readonly hooks: Hooks
  readonly usage: UsageMeter
  readonly replies: ChatReplies
  readonly due: DueWork
  team: TeamFeatures | undefined
  private readonly nameHolder: NameHolder
  /** Undefined in a second copy, which leaves the mail to the first. */
  inbox: Inbox | undefined
  session: Session | undefined
  doorbell: Doorbell | undefined
  private prompts: UserPrompts | undefined
  private wakeLimit: WakeLimit | undefined
  private readonly subscription: Subscription
  private activeAt = 0
  private holding: Promise<void> | undefined
  private timer: NodeJS.Timeout | undefined
  private lastLogged: string | undefined
  private readonly housekeeping: (name: string) => Promise<void>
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
    this.subscription = new Subscription(context)
    this.live = new LiveState({
      context,
      owner: () => this.inbox && this.name,
      resumableIn: () => (this.launcher.isHeadless ? undefined : this.launcher.client),
      answering: () => this.replies.answering.map(({ id }) => id),
      answered: () => this.replies.sent,
      remind: () => this.remindOfPeers(),
      learnQuota: () => this.usage.lookUntil(() => limitLiftsAt(context, this.name) !== undefined),
      report: this.report,
    })
    this.replies = new ChatReplies({
      context,
      name: () => this.name,
      state: () => this.live.state,
      ended: () => setImmediate(() => this.inbox?.refresh()),
      failed: () => this.live.activity.hooked('limited'),
      report: this.report,
    })
    this.live.onChange((state) => this.replies.stateChanged(state))
    this.live.onChange((state) => state === 'limited' && this.wakeLimit?.refused())
    this.live.onChange((state) => this.doorbell?.stateChanged(state))
    this.hooks = new Hooks({
      context,
      live: this.live,
      name: () => this.name,
      replies: this.replies,
      prompts: () => this.prompts,
      checkRecord: (entered) => this.checkRecord(entered),
      isRelayed: () => this.relaysDialogs(),
      relay: (request, answered) => this.relayDialog(request, answered),
      mailNotice: () => this.doorbell?.ringInTurn(),
      contextLost: () => this.usage.acted(),
      report: this.report,
    })
    this.usage = new UsageMeter({
      context,
      owner: () => this.inbox && this.name,
      session: () => this.launcher.session ?? this.hooks.conversation,
      recorded: async () => {
        await this.wakeLimit?.update()
        this.inbox?.refresh()
        context.agents.announce(this.name).catch(this.report)
      },
      report: this.report,
    })
    this.live.onChange((state) => this.usage.stateChanged(state))
    this.housekeeping = housekeeping(context, this.report)
    this.due = new DueWork(context, this.report)
    this.newUnmatchedNames = unmatchedNamesOnce(context)
    this.nameHolder = new NameHolder(
      context,
      () => this.launcher,
      (call) => (call.hook ? this.hooks.handle(call.hook).then((hook) => ({ hook })) : this.answer(call)),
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

  /** Marks read the pushes that have entered the conversation. */
  checkRecord(entered: (() => readonly string[]) | undefined = this.session?.enteredPushes): void {
    try {
      for (const id of entered && this.inbox ? this.evidence.checkRecord(this.name, entered) : []) {
        const message = findMessage(this.context, id)
        if (message) this.replies.heard(message)
      }
    } catch (error) {
      this.report(error)
    }
  }

  /** Takes what a client tells of a turn in another way than by a hook. */
  readonly turned = (event: TurnEvent): void => {
    const given = event.kind === 'prompt' && event.text ? this.prompts?.find(event.text) : undefined
    this.replies.take(event, { isUsers: given !== undefined })
    try {
      if (given) this.prompts?.confirm(given)
      if (event.kind === 'end' && event.how !== 'finished')
        this.doorbell?.promptAgain(this.prompts?.dropped() ?? [])
    } catch (error) {
      this.report(error)
    }
  }

  /** No verdict could reach a second copy, which has no listener, and nobody waits at the dialog of a headless run. */
  readonly relaysDialogs = (): boolean =>
    this.inbox !== undefined && !this.launcher.isHeadless && this.live.prompts.isRelayed(this.name)

  readonly relayDialog: RelayDialog = (request, answered) =>
    this.relaysDialogs() ? this.live.prompts.relay(this.name, request, answered) : undefined

  noteActivity(): void {
    this.usage.acted()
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
    return this.nameHolder.standbyNote()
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

  /** `crash` is the cause, if its client did not mean to go. */
  async stop(crash?: string): Promise<void> {
    this.stopped = true
    clearTimeout(this.timer)
    await this.holding?.catch(() => {})
    await this.replies.stop({ isCrash: crash !== undefined })
    await this.usage.end()
    await this.live.end(crash ? 'crashed' : 'stopped', crash ?? USUAL_CAUSE.stopped).catch(this.report)
    this.closeInbox()
    await Promise.all([this.due.stop(), this.nameHolder.leave()])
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
    const limit = new WakeLimit({
      context: this.context,
      owner: this.name,
      state: () => this.live.activity.current,
      account: () => this.usage.account,
    })
    this.wakeLimit = limit
    this.inbox = new Inbox(this.context, this.name, this.evidence, this.report, {
      mayWake: (from) => limit.mayWake(from),
      defersRuns: () => this.replies.isOwingText,
      read: (message) => {
        this.usage.read(message)
        this.replies.heard(message)
      },
    })
    const receiving = this.receive(this.inbox)
    this.openSession()
    void this.live.save()
    await receiving
  }

  private async keepFormerName(): Promise<void> {
    const { context, formerName, nameHolder } = this
    if (!formerName || !nameHolder.holdsFormerName()) return
    moveMail(context, formerName, this.name)
    if (mayGetReplies(context, formerName)) return
    await nameHolder.releaseFormerName()
    this.subscription.stop()
  }

  private receive(inbox: Inbox): Promise<void> {
    return this.subscription.start(() => {
      const recipient: Recipient = {
        mailboxChanged: () => inbox.refresh(),
        accept: (message, reached) => ({
          state: inbox.accept(message, reached),
          polls: this.context.caller.polls,
        }),
        answer: (call) => this.answer(call),
      }
      const all = new Map([[this.name, recipient]])
      const mailboxChanged = (): void => void this.holdName(false).catch(this.report)
      if (this.formerName && this.nameHolder.holdsFormerName())
        all.set(this.formerName, { ...recipient, mailboxChanged })
      return all
    })
  }

  /** Starts pushing and ringing, once there is both a mailbox and a client. */
  private openSession(): void {
    const { inbox, session, wakeLimit } = this
    if (!inbox || !session || !wakeLimit) return
    // A ring would make a headless run print a turn that nobody asked for.
    const bells = this.launcher.isHeadless && this.nameHolder.isMadeUp ? [] : session.bells
    const { prompts, doorbell } = openDoorbell(this, { inbox, wakeLimit, session: { ...session, bells } })
    this.prompts = prompts
    this.doorbell = doorbell
    connectInbox(inbox, session, doorbell, this.evidence)
  }

  private async remindOfPeers(): Promise<void> {
    const due = await takeDueReminders({
      context: this.context,
      name: this.name,
      countTokens: () => this.usage.round(),
      mayWake: (from) => this.live.state === 'idle' && this.wakeLimit?.mayWake(from) === true,
    })
    if (due.length > 0) await this.doorbell?.ringAbout(due, reminderText)
  }

  private closeInbox(): void {
    this.subscription.stop()
    this.inbox?.close()
    this.doorbell?.close()
    this.inbox = undefined
    this.doorbell = undefined
    this.prompts = undefined
    this.wakeLimit = undefined
  }

  private answer(call: PeerCall): PeerAnswer {
    if (call.replaced) this.holdName(false).catch(this.report)
    return answerPeer(this, call)
  }

  private async round(): Promise<void> {
    try {
      await this.holdName(false)
      await this.eachRound()
      if (this.inbox) {
        this.checkRecord()
        await this.wakeLimit?.update().catch(this.report)
        this.inbox?.refresh()
        this.live.round()
        await this.usage.round()
        if (!this.stopped) this.due.start()
        await this.housekeeping(this.name)
      }
    } catch (error) {
      this.report(error)
    }
    if (!this.stopped)
      this.timer = setTimeout(() => this.round(), this.inbox ? onTheBeat(ROUND_MS) : STANDBY_ROUND_MS)
  }
}
