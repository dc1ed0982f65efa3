import * as z from 'zod'
import { type Lead, Lease, type LeaseTerms, STALL_MS } from '../office/lease.ts'
import type { Format } from '../store/format.ts'
import { isAlive, isSameProcess, ownerSchema, THIS_PROCESS } from '../store/process.ts'
import type { Keys } from './keys.ts'
import { unlessUnreachable } from './link.ts'
import type { Machines } from './machines.ts'
import type { Parts } from './parts.ts'

/** A leader with nothing to save still writes this often, to show that it is not frozen. */
const RENEW_MS = STALL_MS / 4

const leaderSchema = ownerSchema.extend({ home: z.string(), rank: z.number().optional() })

interface Stored<State> {
  readonly leader?: z.infer<typeof leaderSchema> | undefined
  readonly savedAt: number
  /** When a machine stopped listing it. Another that still does takes it up at once, and clears this. */
  readonly droppedAt?: number | undefined
  readonly state: State
}

export interface LeaseParts extends Parts {
  readonly keys: Keys
  readonly machines: Machines
}

/** The lead of a job among all the fleet's processes: the key `job:<name>`. While NATS is down, nobody has it. */
export class FleetLease<State> implements Lead<State> {
  readonly #parts: LeaseParts
  readonly #terms: LeaseTerms<State>
  readonly #key: string
  readonly #format: Format<Stored<State>>
  /** Work that was done, and that NATS went down before hearing of. */
  #unsaved: { state: State } | undefined

  constructor(parts: LeaseParts, terms: LeaseTerms<State>) {
    this.#parts = parts
    this.#terms = terms
    this.#key = `job:${terms.name}`
    const schema = z.object({
      leader: leaderSchema.optional(),
      savedAt: z.number(),
      droppedAt: z.number().optional(),
      state: terms.schema,
    })
    this.#format = { version: 1, schema: schema as z.ZodType<Stored<State>> }
  }

  inspect(): { running: boolean; state: State } | undefined {
    const stored = this.#parts.keys.value(this.#key, this.#format)
    return stored && { running: this.#isLed(stored), state: stored.state }
  }

  async lead(): Promise<State | undefined> {
    const { office, keys, link } = this.#parts
    const seen = keys.value(this.#key, this.#format)
    if (!link.wire || (seen && !this.#isMine(seen) && !this.#isOpen(seen))) return undefined
    if (!seen) await office.fleet?.refresh()
    const local = new Lease(office, this.#terms)
    const state = await keys
      .update<Stored<State>, State | undefined>(this.#key, this.#format, async (stored) => {
        if (stored && this.#isMine(stored)) {
          const { state } = this.#unsaved ?? stored
          const isDue = this.#unsaved || office.now() - stored.savedAt > RENEW_MS
          return { ...(isDue && { next: this.#ledByMe(state) }), result: state }
        }
        if (stored && !(await this.#mayTake(stored))) return { result: undefined }
        const isOver = office.now() - (stored?.droppedAt ?? Number.POSITIVE_INFINITY) > STALL_MS
        const state = stored && !isOver ? stored.state : this.#firstFrom(local.inspect()?.state)
        return { next: this.#ledByMe(state), result: state }
      })
      .catch(unlessUnreachable)
    if (state === undefined) return undefined
    this.#unsaved = undefined
    // If this machine leaves the fleet, its job must not go back to where it stood before.
    await local.forget()
    return state
  }

  async save(state: State): Promise<boolean> {
    const saved = await this.#parts.keys
      .update(this.#key, this.#format, (stored) =>
        stored && this.#isMine(stored) ? { next: this.#ledByMe(state), result: true } : { result: false },
      )
      .catch(unlessUnreachable)
    this.#unsaved = saved === undefined ? { state } : undefined
    return saved ?? false
  }

  async resign(): Promise<void> {
    await this.#parts.keys
      .update(this.#key, this.#format, (stored) => ({
        ...(stored && this.#isMine(stored) && { next: { ...stored, ...this.#unsaved, leader: undefined } }),
        result: undefined,
      }))
      .catch(unlessUnreachable)
  }

  #firstFrom(alone: State | undefined): State {
    return alone === undefined ? this.#terms.first() : (this.#terms.joined?.(alone) ?? alone)
  }

  #ledByMe(state: State): Stored<State> {
    const { office, machine } = this.#parts
    return {
      leader: { ...THIS_PROCESS, home: machine.id, rank: this.#terms.rank },
      savedAt: office.now(),
      state,
    }
  }

  #isMine({ leader }: Stored<State>): boolean {
    return leader?.home === this.#parts.machine.id && isSameProcess(leader, THIS_PROCESS)
  }

  #isLed({ leader, savedAt }: Stored<State>): boolean {
    const { office, machine, machines } = this.#parts
    if (!leader || office.now() - savedAt > STALL_MS) return false
    return leader.home === machine.id ? isAlive(leader) : machines.isOn(leader.home)
  }

  #outranks({ leader }: Stored<State>): boolean {
    return (this.#terms.rank ?? 0) > (leader?.rank ?? 0)
  }

  #isOpen(stored: Stored<State>): boolean {
    return this.#outranks(stored) || !this.#isLed(stored)
  }

  /** After an outage the leader is given time to come back, since it may have work to save. */
  async #mayTake(stored: Stored<State>): Promise<boolean> {
    const { link, machine } = this.#parts
    const { leader } = stored
    if (!leader || this.#outranks(stored) || (leader.home === machine.id && !isAlive(leader))) return true
    return !this.#isLed(stored) && link.sinceOutageMs > RENEW_MS
  }
}
