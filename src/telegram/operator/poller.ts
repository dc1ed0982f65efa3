import type { Update } from 'grammy/types'
import type { Api } from 'grammy/web'
import { MINUTE_MS } from '#core/time.ts'
import type { Context } from '#services/context/context.ts'
import type { Lease } from '#services/context/jobs.ts'
import { STALL_MS } from '#services/jobs/lease.ts'
import { type Job, STANDBY_MS } from '#services/jobs/loop.ts'
import { asSignal, type Bot, botId, callBot } from '../bot.ts'
import { backoff } from '../pace.ts'
import { holdLeft, type PollState, pollLease } from '../saved-state.ts'
import { handleUpdate, isFromOperator } from './operator-input.ts'

const POLL_SECONDS = 25
const LONGEST_YIELD_MS = 30 * MINUTE_MS

export function pollRequest(bot: Bot, confirm: PollState['confirm']): Parameters<Api['getUpdates']>[0] {
  return {
    timeout: POLL_SECONDS,
    allowed_updates: ['message', 'callback_query'],
    ...(confirm?.bot === botId(bot) && { offset: confirm.offset }),
  }
}

/** An offset is used only until it has confirmed, since ids start anew from a random one after a quiet week. */
export function confirmation(bot: Bot, updates: readonly Update[]): PollState['confirm'] {
  const last = updates.at(-1)
  return last && { bot: botId(bot), offset: last.update_id + 1 }
}

/** Hears the operators. Of all the agents that have the product's own token, one runs this at a time. */
export class Poller implements Job {
  readonly lease: Lease<PollState>
  private failures = 0

  constructor(
    private readonly context: Context,
    private readonly bot: Bot,
    private readonly report: (problem: unknown) => void,
  ) {
    this.lease = pollLease(context)
  }

  async step(signal: AbortSignal): Promise<number> {
    const state = await this.lease.lead()
    if (!state || !(await this.lease.save(state))) return STANDBY_MS
    const [update, ...updates] = state.updates
    if (update) {
      await handleUpdate(this.context, this.bot, update)
      await this.lease.save({ ...state, updates })
      return 0
    }
    const held = holdLeft(state.hold, this.context.now())
    return held > 0 ? Math.min(held, STALL_MS / 3) : this.poll(state, signal)
  }

  /** Telegram forgets an update at the poll after the one that brought it, and by then it is on disk. */
  private async poll(state: PollState, signal: AbortSignal): Promise<number> {
    const request = pollRequest(this.bot, state.confirm)
    const outcome = await callBot(this.bot, (api) => api.getUpdates(request, asSignal(signal)))
    if (signal.aborted) return 0
    const now = this.context.now()
    if (outcome.kind === 'done') {
      this.failures = 0
      const confirm = confirmation(this.bot, outcome.result)
      const updates = outcome.result.filter((update: Update) => isFromOperator(this.context, update))
      await this.lease.save({ updates, confirm })
      return confirm ? 0 : 50
    }
    if (outcome.kind === 'wait' || outcome.kind === 'moved') {
      const ms = outcome.kind === 'wait' ? outcome.seconds * 1000 : STANDBY_MS
      await this.lease.save({ ...state, hold: { from: now, until: now + ms } })
      return 0
    }
    this.report(outcome.problem)
    const { problem } = outcome
    if (outcome.kind === 'conflict') {
      // Each poll ends the other program's, so this one stays away for longer every time.
      const conflicts = state.conflicts ?? 0
      const until = now + Math.min(MINUTE_MS * 2 ** conflicts, LONGEST_YIELD_MS)
      await this.lease.save({ ...state, problem, conflicts: conflicts + 1, hold: { from: now, until } })
      return 0
    }
    await this.lease.save({ ...state, problem })
    if (outcome.kind === 'unreachable') return Math.min(backoff(this.failures++), STALL_MS / 3)
    await this.lease.resign()
    return STANDBY_MS + backoff(++this.failures)
  }
}
