import { accountTroubleIn } from '#core/account-trouble.ts'
import { Activity } from '#core/activity.ts'
import type { AgentState, StateName, StateReport } from '#core/agent-state.ts'
import { isMidTurn } from '#core/agent-state.ts'
import { isPlanLimit, PLAN_LIMIT } from '#core/usage/quota.ts'
import { limitedUntil } from '#services/agents/quota.ts'
import type { Context } from '#services/context/context.ts'
import { noticeTrouble, noticeUnanswered } from '#services/human/notices.ts'
import { isSuspended } from '#store/process.ts'
import { OpenPrompts } from './open-prompts.ts'

/** A pause between two turns is not yet a request left unanswered. A share of `noticeAfterSeconds`. */
const IDLE_SHARE = 1 / 4

/** An agent is reminded of what it owes a peer after this share of that pause. */
const REMINDER_SHARE = 1 / 5

/** A dialog in a turn of chat has nobody at the terminal. This only lets a prompt be relayed first. */
const IN_CHAT_MS = 1500

const LAST_MOMENT_MS = 2000

export interface LiveStateParts {
  readonly context: Context
  /** The agent's name, while this process holds it. */
  owner(): string | undefined
  /** The id of its client, unless this is a run whose conversation is not the agent's own. */
  resumableIn(): string | undefined
  /** The ids of the human's messages that its turn is to answer. */
  answering(): string[]
  /** Resolves once the answers that it has given are stored. */
  answered(): Promise<void>
  /** Reminds it of the peers that it has not answered. */
  remind(): Promise<void>
  /** Waits a moment for its client to say when its plan's limit lifts. */
  learnQuota(): Promise<void>
  report(problem: unknown): void
}

/** A running agent's own state. It is kept where others can read it, and the human is told what needs them. */
export class LiveState {
  readonly activity: Activity
  readonly prompts: OpenPrompts
  /** Where the session works now, which is not always where it started. */
  folder: string | undefined
  /** What its client says of itself now, if it says. */
  read: (() => StateReport | undefined) | undefined
  /** Reads its terminal, if it is detached. */
  screen: (() => Promise<string>) | undefined
  /** They know the folder better than the client's record does. */
  hasHooks = false
  /** Its prompts have come over the channel, for want of hooks. */
  relaysByChannel = false
  /** Whether the client took up an earlier conversation when it started. */
  isResumed = false
  abortsTurnAtExit = false
  private wasMidTurn = false
  private turnEndedAt = Number.NEGATIVE_INFINITY
  private conversation: { id: string; isUsed: boolean } | undefined
  private readonly listeners = new Set<(state: StateName) => void>()
  private saving: Promise<void> = Promise.resolve()
  private isDue = false
  /** The last write failed, as on a full disk, so others still read an earlier state. */
  private isUnsaved = false
  private hasEnded = false
  private timer: NodeJS.Timeout | undefined

  constructor(private readonly parts: LiveStateParts) {
    this.folder = parts.context.caller.folder
    this.prompts = new OpenPrompts(parts.context, () => {
      if (this.prompts.ids.length === 0 && !this.relaysByChannel) this.activity.restartWait()
      this.save()
    })
    this.activity = new Activity(parts.context.now, ({ state }) => {
      if (this.wasMidTurn) this.turnEndedAt = performance.now()
      this.wasMidTurn = isMidTurn(state)
      this.save()
      for (const listener of this.listeners) listener(state)
    })
  }

  get state(): StateName {
    return this.activity.current.state
  }

  get hasAccountTrouble(): boolean {
    return accountTroubleIn(this.activity.current.cause) !== undefined
  }

  /** Returns the function that stops it. */
  onChange(listener: (state: StateName) => void): () => void {
    this.listeners.add(listener)
    return () => this.listeners.delete(listener)
  }

  whenUnblocked(action: () => void): void {
    const stop = this.onChange((state) => {
      if (state === 'blocked' || state === 'unresponsive') return
      stop()
      action()
    })
  }

  movedTo(folder: string | undefined): void {
    if (!folder || folder === this.folder) return
    this.folder = folder
    this.save()
  }

  /** One that is new and empty is not kept, or a short-lived copy of the server would displace the real one. */
  inConversation(id: string | undefined, hasTurn: boolean): void {
    const before = this.conversation
    if (!id || !/^\w[\w-]*$/.test(id) || (id === before?.id && (before.isUsed || !hasTurn))) return
    this.conversation = { id, isUsed: hasTurn || before !== undefined || this.isResumed }
    if (this.conversation.isUsed) this.save()
  }

  /** Takes in what the client says of itself. */
  look(): void {
    try {
      const report = this.read?.()
      if (report) this.activity.reported(report)
      this.inConversation(report?.conversation, report?.state === 'working')
      if (!this.hasHooks) this.movedTo(report?.folder)
    } catch (error) {
      this.parts.report(error)
    }
  }

  round(): void {
    if (this.parts.context.caller.polls) return
    if (this.isUnsaved) this.save()
    this.activity.suspended(isSuspended(process.ppid))
    if (this.state !== 'idle' || this.activity.isUnconfirmed) this.look()
  }

  /** Writes the state as it is when its turn comes, so that quick changes share one write. */
  save(): Promise<void> {
    if (this.isDue) return this.saving
    this.isDue = true
    // After this turn of the event loop, so that no hook's answer waits for the disk.
    this.saving = this.saving
      .then(() => new Promise(setImmediate))
      // The notice of a limit is to say when it lifts.
      .then(() =>
        isPlanLimit(this.activity.current.cause)
          ? this.parts.learnQuota().catch(this.parts.report)
          : undefined,
      )
      .then(() => {
        this.isDue = false
        this.isUnsaved = false
        const open = this.prompts.ids
        return this.hasEnded
          ? undefined
          : this.write({ ...this.activity.current, ...(open.length > 0 && { prompts: open }) })
      })
      .catch((error: unknown) => {
        this.isUnsaved = true
        this.parts.report(error)
      })
    return this.saving
  }

  async end(state: 'stopped' | 'crashed', cause: string): Promise<void> {
    const wasAborted = this.abortsTurnAtExit && performance.now() - this.turnEndedAt < LAST_MOMENT_MS
    const cutOff = isMidTurn(this.state) || wasAborted
    this.hasEnded = true
    this.activity.close(() => true)
    await this.write({ state, since: this.parts.context.now(), cause }, { isLast: true, cutOff })
  }

  private async write(
    seen: AgentState,
    { isLast, cutOff }: { isLast?: boolean; cutOff?: boolean } = {},
  ): Promise<void> {
    const { context, report } = this.parts
    const owner = this.parts.owner()
    clearTimeout(this.timer)
    // A process that has just lost its name must not write over its successor's state.
    if (owner === undefined || context.presences.last(owner)?.pid !== process.pid) return
    const state = limitedUntil(context, owner, seen) ? { ...seen, cause: PLAN_LIMIT } : seen
    const [client, id] = [this.parts.resumableIn(), this.conversation?.isUsed && this.conversation.id]
    await context.profiles.merge(owner, {
      activity: { ...state, pid: process.pid, cutOff },
      project: this.folder,
      ...(client && id && { conversation: { client, id, folder: context.settings.project } }),
    })
    // A channel never says that a prompt has closed, so one of those is not known to be what it waits at.
    const isRelayed = state.state === 'blocked' && !this.relaysByChannel && state.prompts !== undefined
    const ids = state.state === 'limited' ? this.parts.answering() : []
    await noticeTrouble(context, owner, state, { isRelayed, ids, screen: this.screen })
    if (isLast) return
    // The other machines are told in the background, since they may not answer.
    context.agents.announce(owner).catch(report)
    const isIdle = state.state === 'idle'
    if (!isIdle && state.state !== 'blocked' && state.state !== 'unresponsive') return
    const waitMs = context.config().noticeAfterMs * (isIdle ? IDLE_SHARE : 1)
    const after = (ms: number, action: () => Promise<void>): void => {
      const left = (state.since ?? 0) + ms - context.now()
      clearTimeout(this.timer)
      this.timer = setTimeout(() => action().catch(report), left + 20).unref()
    }
    const inChat = state.state === 'blocked' && !isRelayed ? this.parts.answering() : []
    if (!isIdle)
      return after(inChat.length > 0 ? Math.min(waitMs, IN_CHAT_MS) : waitMs, () =>
        noticeTrouble(context, owner, state, { isRelayed, ids: inChat, screen: this.screen }),
      )
    after(waitMs * REMINDER_SHARE, () => {
      after(waitMs, async () => {
        await this.parts.answered()
        if (this.state === 'idle') await noticeUnanswered(context, owner)
      })
      return this.parts.remind()
    })
  }
}
