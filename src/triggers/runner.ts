import * as z from 'zod'
import type { Environment } from '#config/settings.ts'
import type { Trigger } from '#config/triggers.ts'
import { isEvent, type JournalEvent, matches } from '#core/describe-event.ts'
import type { Entry } from '#core/journal-entry.ts'
import { HUMAN } from '#core/names.ts'
import { iso } from '#core/time.ts'
import type { Context } from '#services/context/context.ts'
import type { Lease } from '#services/jobs/lease.ts'
import { IDLE_MS, type Job, STANDBY_MS } from '#services/jobs/loop.ts'
import { type Feed, feedOf, observer, type Progress } from '#services/jobs/observer.ts'
import type { Position } from '#store/journal.ts'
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
  readonly #context: Context
  readonly #trigger: Trigger
  readonly #env: Environment
  readonly #feed: Feed
  readonly #lease: Lease<Progress<Notes>>

  constructor(context: Context, trigger: Trigger, env: Environment) {
    this.#context = context
    this.#feed = feedOf(context)
    this.#trigger = trigger
    this.#env = env
    this.#lease = observer(context, { name: trigger.key, notes: notesSchema, firstNotes: FRESH })
  }

  async lead(): Promise<Progress<Notes> | undefined> {
    const isListed = this.#context.config().triggers.some(({ key }) => key === this.#trigger.key)
    return isListed ? this.#lease.lead() : undefined
  }

  resign(): Promise<void> {
    return this.#lease.resign()
  }

  async step(signal: AbortSignal): Promise<number> {
    const progress = await this.lead()
    if (!progress) return STANDBY_MS
    let { position } = progress
    for (const { entry, after } of await this.#feed.after(position)) {
      if (entry && this.#wants(entry)) return this.#attempt(entry, { position, notes: progress.notes }, after)
      position = after
    }
    if (position !== progress.position) await this.#lease.save({ position, notes: FRESH })
    await this.#feed.wait(position, (entry) => this.#wants(entry), { ms: IDLE_MS, signal })
    return 0
  }

  #wants(entry: Entry): entry is JournalEvent {
    const { on, filter } = this.#trigger
    if (!isEvent(entry) || !matches(entry, filter)) return false
    // No guardrail bounds refusals, so a trigger that sent on its own refusal would never stop.
    if (entry.type === 'refusal' && this.#context.config().triggers.some(({ name }) => name === entry.from))
      return false
    const isQuestion = entry.type === 'message' && entry.question && entry.to === HUMAN
    return on.includes(entry.type) || (isQuestion === true && on.includes('question'))
  }

  async #attempt(
    event: JournalEvent,
    { position, notes }: Progress<Notes>,
    after: Position,
  ): Promise<number> {
    // A command outlives the agent that started it, so a successor leaves it to finish.
    const handedOver = notes.running && (this.#trigger.command !== undefined || notes.tries > RETRY_MS.length)
    if (!handedOver) {
      const tries = notes.tries + 1
      if (!(await this.#lease.save({ position, notes: { tries, running: true } }))) return STANDBY_MS
      const failure = await this.#fire(payloadOf(event, this.#trigger.format))
      const wait = failure && !failure.final ? RETRY_MS[tries - 1] : undefined
      if (wait !== undefined) {
        await this.#lease.save({ position, notes: { tries, running: false } })
        return Math.max(wait, failure?.retryAfterMs ?? 0)
      }
      if (failure) {
        const ts = iso(this.#context.now())
        this.#context.journal.append({
          type: 'trigger_failed',
          ts,
          trigger: this.#trigger.label,
          problem: failure.problem,
        })
      }
    }
    await this.#lease.save({ position: after, notes: FRESH })
    return 0
  }

  #fire(payload: string): Promise<Failure | undefined> {
    const trigger = this.#trigger
    if (trigger.url) return postWebhook(trigger.url, payload, trigger)
    return runProgram(trigger.command ?? [], payload, trigger, this.#context.settings, this.#env)
  }
}
