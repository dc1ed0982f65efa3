import * as z from 'zod'
import type { Environment } from '#config/settings.ts'
import type { Trigger } from '#config/triggers.ts'
import { isEvent, type JournalEvent, matches } from '#core/describe-event.ts'
import type { Entry } from '#core/journal-entry.ts'
import { HUMAN } from '#core/names.ts'
import type { Context } from '#services/context/context.ts'
import type { Lease } from '#services/context/jobs.ts'
import { IDLE_MS, type Job, STANDBY_MS } from '#services/jobs/loop.ts'
import { observer, type Progress } from '#services/jobs/observer.ts'
import type { Position } from '#store/journal-position.ts'
import { type Failure, postWebhook, runProgram } from './actions.ts'
import { payloadOf } from './payload.ts'

/** The waits before the second and third tries. */
const RETRY_MS = [1000, 4000]

/** Tries made at the event that is next, and whether the last had begun and not ended. */
const notesSchema = z.object({ tries: z.number(), running: z.boolean() })

type Notes = z.infer<typeof notesSchema>

const FRESH: Notes = { tries: 0, running: false }

/** Fires one trigger for each matching event, in order, from whichever agent leads it. */
export class TriggerRunner implements Job {
  readonly lease: Lease<Progress<Notes>>

  constructor(
    private readonly context: Context,
    private readonly trigger: Trigger,
    private readonly env: Environment,
  ) {
    this.lease = observer(context, { name: trigger.key, notes: notesSchema, firstNotes: FRESH })
  }

  async step(signal: AbortSignal): Promise<number> {
    const isListed = this.context.config().triggers.some(({ key }) => key === this.trigger.key)
    const progress = isListed && (await this.lease.lead())
    if (!progress) return STANDBY_MS
    let { position } = progress
    for (const { entry, after } of await this.context.jobs.feed.after(position)) {
      if (entry && this.wants(entry)) return this.attempt(entry, { position, notes: progress.notes }, after)
      position = after
    }
    if (position !== progress.position) await this.lease.save({ position, notes: FRESH })
    await this.context.jobs.feed.wait(position, (entry) => this.wants(entry), { ms: IDLE_MS, signal })
    return 0
  }

  private wants(entry: Entry): entry is JournalEvent {
    const { on, filter } = this.trigger
    if (!isEvent(entry) || !matches(entry, filter)) return false
    // No guardrail bounds refusals, so a trigger that sent on its own refusal would never stop.
    if (entry.type === 'refusal' && this.context.config().triggers.some(({ name }) => name === entry.from))
      return false
    const isQuestion = entry.type === 'message' && entry.question && entry.to === HUMAN
    return on.includes(entry.type) || (isQuestion === true && on.includes('question'))
  }

  private async attempt(
    event: JournalEvent,
    { position, notes }: Progress<Notes>,
    after: Position,
  ): Promise<number> {
    // A command outlives the agent that started it, so a successor leaves it to finish.
    const handedOver = notes.running && (this.trigger.command !== undefined || notes.tries > RETRY_MS.length)
    if (!handedOver) {
      const tries = notes.tries + 1
      if (!(await this.lease.save({ position, notes: { tries, running: true } }))) return STANDBY_MS
      const failure = await this.fire(payloadOf(event, this.trigger, this.context.config()))
      const wait = failure && !failure.final ? RETRY_MS[tries - 1] : undefined
      if (wait !== undefined) {
        await this.lease.save({ position, notes: { tries, running: false } })
        return Math.max(wait, failure?.retryAfterMs ?? 0)
      }
      if (failure) {
        this.context.record({
          type: 'trigger_failed',
          trigger: this.trigger.label,
          problem: failure.problem,
        })
      }
    }
    await this.lease.save({ position: after, notes: FRESH })
    return 0
  }

  private fire(payload: string): Promise<Failure | undefined> {
    const trigger = this.trigger
    if (trigger.url) return postWebhook(trigger.url, payload, trigger)
    return runProgram(trigger.command ?? [], payload, trigger, this.context.settings, this.env)
  }
}
