import { setTimeout as sleep } from 'node:timers/promises'
import type { Update } from 'grammy/types'
import type { Api } from 'grammy/web'
import { menu } from '#core/chat/commands.ts'
import { explain, isDiskFull } from '#core/refusal.ts'
import { MINUTE_MS } from '#core/time.ts'
import type { Context } from '#services/context/context.ts'
import type { Lease } from '#services/context/jobs.ts'
import { STALL_MS } from '#services/jobs/lease.ts'
import { type Job, STANDBY_MS } from '#services/jobs/loop.ts'
import { asSignal, type Bot, type BotResult, botId, callBot } from '../bot.ts'
import { backoff } from '../pace.ts'
import { holdLeft, type PollState, pollLease } from '../saved-state.ts'
import { completeActs, isWellFormed } from './acts.ts'
import { FullDiskNotice } from './full-disk.ts'
import type { Listener } from './listener.ts'
import { OperatorInput } from './operator-input.ts'
import { mayBeFromOperator } from './senders.ts'

const POLL_SECONDS = 25

/** How long an act that may have further pieces waits for the next. */
const PIECE_SECONDS = 1

const LONGEST_YIELD_MS = 30 * MINUTE_MS

export function pollRequest(
  bot: Bot,
  confirm: PollState['confirm'],
  timeout: number = POLL_SECONDS,
): Parameters<Api['getUpdates']>[0] {
  return {
    timeout,
    allowed_updates: ['message', 'edited_message', 'callback_query'],
    ...(confirm?.bot === botId(bot) && { offset: confirm.offset }),
  }
}

/** An offset is used only until it has confirmed, since ids start anew from a random one after a quiet week. */
export function confirmation(bot: Bot, updates: readonly Update[]): PollState['confirm'] {
  const last = updates.findLast((update) => Number.isInteger(update?.update_id))
  return last && { bot: botId(bot), offset: last.update_id + 1 }
}

export function isWorthKeeping(context: Context, groupId: number | undefined, update: Update): boolean {
  return isWellFormed(update) && mayBeFromOperator(context, groupId, update)
}

/** A poll that is under way, or whose outcome is still to be saved. */
interface Poll {
  readonly stop: AbortController
  /** `none` if it only waited, or offered the menu. */
  outcome?: BotResult<Update[]> | 'none'
}

/**
 * Hears the operators. Of all the agents that have the product's own token, one runs this at a time. It polls on while
 * updates are being handled, and each stays in the saved state until it has been. Only `step` and `resign` save.
 */
export class Poller implements Job {
  readonly lease: Job['lease']
  private readonly saved: Lease<PollState>
  private readonly input: OperatorInput
  private readonly fullDisk: FullDiskNotice
  private poll: Poll | undefined
  /** By update id. */
  private readonly handling = new Map<number, Promise<void>>()
  private readonly handled = new Set<number>()
  /** Ends the wait of the step that is under way. */
  private wake = (): void => {}
  /** When an operator's update last came. Undefined once Telegram has since been found to have no more. */
  private heardAt: number | undefined = 0
  private failures = 0
  private pauseMs = 0
  /** The menu that Telegram was last offered, and when to offer it again if it did not answer. */
  private offered: { withControls: boolean; againAt: number } | undefined

  constructor(private readonly listener: Listener) {
    this.saved = pollLease(listener.context)
    this.input = new OperatorInput(listener)
    this.fullDisk = new FullDiskNotice(listener)
    this.lease = { lead: () => this.saved.lead(), resign: () => this.resign() }
  }

  async step(signal: AbortSignal): Promise<number> {
    const woken = new Promise<void>((resolve) => {
      this.wake = resolve
    })
    const before = await this.saved.lead()
    const outcome = this.poll?.outcome
    if (outcome) this.poll = undefined
    let state: PollState | undefined
    try {
      state = before && (await this.save(outcome ? this.after(outcome, before) : before))
    } catch (error) {
      if (before && isDiskFull(error)) await this.fullDisk.tell(await this.unsaved(before))
      throw error
    }
    await this.fullDisk.hasRoom()
    if (!state) {
      // What the poll brings has not been confirmed, so the next leader gets it too.
      this.dropPoll()
      return STANDBY_MS
    }
    const isWaiting = this.beginActs(state, signal)
    if (outcome !== 'none' && outcome?.kind === 'refused') {
      await this.resign()
      return STANDBY_MS + backoff(++this.failures)
    }
    this.poll ??= this.beginPoll(state, isWaiting ? PIECE_SECONDS : POLL_SECONDS)
    const { wake } = this
    signal.addEventListener('abort', wake)
    if (!signal.aborted) await woken
    signal.removeEventListener('abort', wake)
    return 0
  }

  /** Saves the state without the updates that have been handled. Undefined if another process has taken over. */
  private async save(state: PollState): Promise<PollState | undefined> {
    const handled = [...this.handled]
    const updates = state.updates.filter((one) => isWellFormed(one) && !handled.includes(one.update_id))
    if (!(await this.saved.save({ ...state, updates }))) return undefined
    for (const id of handled) {
      this.handled.delete(id)
      this.handling.delete(id)
    }
    return { ...state, updates }
  }

  /** What operators have sent since that state was saved. Telegram goes on keeping it. */
  private async unsaved({ confirm }: PollState): Promise<Update[]> {
    const { context, bot, groupId } = this.listener
    if (this.poll) return []
    const polled = await callBot(bot, (api) => api.getUpdates(pollRequest(bot, confirm, 0)))
    return polled.kind === 'done' ? polled.result.filter((one) => isWorthKeeping(context, groupId, one)) : []
  }

  private dropPoll(): void {
    this.poll?.stop.abort()
    this.poll = undefined
    this.heardAt = 0
  }

  /** Lets what is under way finish, so that a successor does not repeat it. */
  private async resign(): Promise<void> {
    this.dropPoll()
    await Promise.all(this.handling.values())
    const state = this.handled.size > 0 && this.saved.inspect()?.state
    if (state) await this.save(state)
    await this.saved.resign()
  }

  /** True if an act is left waiting for further pieces. */
  private beginActs({ updates }: PollState, signal: AbortSignal): boolean {
    const isNew = ({ update_id }: Update): boolean => !this.handling.has(update_id)
    for (const act of completeActs(updates.filter(isNew), this.heardAt === undefined)) {
      const ended = this.input.handle(act, signal).then((isDone) => {
        if (isDone) for (const { update_id } of act) this.handled.add(update_id)
        this.wake()
      })
      for (const { update_id } of act) this.handling.set(update_id, ended)
    }
    return updates.some(isNew)
  }

  private beginPoll(state: PollState, seconds: number): Poll {
    const poll: Poll = { stop: new AbortController() }
    void this.ask(state, seconds, poll.stop.signal)
      .catch((error: unknown): 'none' => {
        this.pauseMs = STANDBY_MS
        if (!poll.stop.signal.aborted) this.listener.warn(explain(error).text)
        return 'none'
      })
      .then((outcome) => {
        poll.outcome = outcome
        this.wake()
      })
    return poll
  }

  /** It returns in time for the next save to show that this leader is not frozen. */
  private async ask(
    state: PollState,
    seconds: number,
    signal: AbortSignal,
  ): Promise<Required<Poll>['outcome']> {
    const { context, bot } = this.listener
    const pause = Math.max(holdLeft(state.hold, context.now()), this.pauseMs)
    this.pauseMs = 0
    if (pause > 0) return sleep(Math.min(pause, STALL_MS / 3), 'none', { signal })
    if (await this.offerMenu(signal)) return 'none'
    return callBot(bot, (api) => api.getUpdates(pollRequest(bot, state.confirm, seconds), asSignal(signal)))
  }

  /** False if there was nothing to do. Commands work without the menu, so a failure stops nothing. */
  private async offerMenu(signal: AbortSignal): Promise<boolean> {
    const { context, bot } = this.listener
    const withControls = context.config().telegram.control === true
    if (this.offered?.withControls === withControls && performance.now() < this.offered.againAt) return false
    const { kind } = await callBot(bot, (api) => api.setMyCommands(menu(withControls), {}, asSignal(signal)))
    const isSettled = kind === 'done' || kind === 'refused'
    this.offered = { withControls, againAt: isSettled ? Infinity : performance.now() + MINUTE_MS }
    return true
  }

  /** The state after a poll. Telegram forgets an update at the next one, and by then it is on disk. */
  private after(outcome: Required<Poll>['outcome'], state: PollState): PollState {
    const { context, warn } = this.listener
    const now = context.now()
    if (outcome === 'none') {
      if (holdLeft(state.hold, now) > 0) this.heardAt = undefined
      return state
    }
    if (outcome.kind === 'done') return this.withUpdates(state, outcome.result)
    // What has come is not kept back for pieces that cannot be fetched now.
    this.heardAt = undefined
    if (outcome.kind === 'wait' || outcome.kind === 'moved') {
      const ms = outcome.kind === 'wait' ? outcome.seconds * 1000 : STANDBY_MS
      return { ...state, hold: { from: now, until: now + ms } }
    }
    const { problem } = outcome
    warn(problem)
    if (outcome.kind === 'unreachable') this.pauseMs = backoff(this.failures++)
    if (outcome.kind !== 'conflict') return { ...state, problem }
    // Each poll ends the other program's, so this one stays away for longer every time.
    const conflicts = state.conflicts ?? 0
    const until = now + Math.min(MINUTE_MS * 2 ** conflicts, LONGEST_YIELD_MS)
    return { ...state, problem, conflicts: conflicts + 1, hold: { from: now, until } }
  }

  private withUpdates({ updates }: PollState, polled: readonly Update[]): PollState {
    const { context, bot, groupId } = this.listener
    const known = new Set(updates.map(({ update_id }) => update_id))
    const news = polled.filter((one) => isWorthKeeping(context, groupId, one) && !known.has(one.update_id))
    const confirm = confirmation(bot, polled)
    const now = performance.now()
    this.failures = 0
    if (!confirm) this.pauseMs = 50
    if (news.length > 0) this.heardAt = now
    // A stranger who keeps writing makes every poll end early.
    else if (!confirm || now - (this.heardAt ?? 0) > PIECE_SECONDS * 1000) this.heardAt = undefined
    return { updates: [...updates, ...news], confirm }
  }
}
