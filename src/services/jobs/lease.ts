import { join } from 'node:path'
import * as z from 'zod'
import type { Context } from '#services/context/context.ts'
import { listFolder, remove } from '#store/disk/files.ts'
import { SharedJson } from '#store/disk/shared-json.ts'
import { isAlive, isSameProcess, ownerSchema, THIS_PROCESS } from '#store/process.ts'

/** A leader with work to do saves more often than this, so one that does not is frozen. */
export const STALL_MS: number = 60_000

/** A longer gap between two looks means that this process slept, and the leader probably with it. */
const LONGEST_LOOK_MS = 5000

const leadSchema = z.object({
  leader: ownerSchema.extend({ rank: z.number().optional() }).optional(),
  savedAt: z.number().optional(),
})

type Stored<State> = z.infer<typeof leadSchema> & { readonly state?: State | undefined }

export interface LeaseTerms<State> {
  readonly name: string
  readonly schema: z.ZodType<State>
  /** The state in which the job is first turned on. */
  first(): State
  /** Whether a healthy leader would be saving now. */
  hasWork(state: State): boolean
  /** A process of higher rank takes the job from a live leader. */
  readonly rank?: number | undefined
  readonly durable?: boolean
  /** In place of `STALL_MS`. */
  readonly stallMs?: number
  /** The state in which a job goes on in a fleet, from the one it had on this machine alone. */
  joined?(state: State): State
}

/** A job that one process at a time does for all, and the state it hands on. */
export interface Lease<State> {
  /** Undefined if it has never been turned on. */
  inspect(): { running: boolean; state: State } | undefined
  /** The job's state, if this process leads it or can take it over. */
  lead(): Promise<State | undefined>
  /** False if another process has taken over. */
  save(state: State): Promise<boolean>
  resign(): Promise<void>
}

/** For the whole fleet if there is one, and otherwise for this machine. */
export function lease<State>(context: Context, terms: LeaseTerms<State>): Lease<State> {
  return context.fleet?.jobs.lease(terms) ?? new LocalLease(context, terms)
}

/** Held by the process that keeps this machine in step with its fleet. */
export function syncLease(context: Context): LocalLease<object> {
  const terms = { schema: z.object({}), first: () => ({}), hasWork: () => true }
  return new LocalLease(context, { ...terms, name: 'fleet', stallMs: 6000 })
}

/** The lead of a job among this machine's processes: `observers/<name>.json`. */
export class LocalLease<State> implements Lease<State> {
  readonly #context: Context
  readonly #terms: LeaseTerms<State>
  readonly #file: SharedJson<Stored<State>>
  #stalled: { savedAt: number | undefined; lookedAt: number; ms: number } | undefined

  constructor(context: Context, terms: LeaseTerms<State>) {
    this.#context = context
    this.#terms = terms
    this.#file = new SharedJson<Stored<State>>(context.settings.home, `observers/${terms.name}.json`, {
      version: 1,
      schema: leadSchema.extend({ state: terms.schema.optional() }),
      empty: {},
      durable: terms.durable ?? false,
    })
  }

  inspect(): { running: boolean; state: State } | undefined {
    const { leader, state } = this.#file.read()
    return state === undefined ? undefined : { running: leader !== undefined && isAlive(leader), state }
  }

  async lead(): Promise<State | undefined> {
    const seen = this.#file.read()
    const { leader } = seen
    if (isSameProcess(leader, THIS_PROCESS) && seen.state !== undefined) return seen.state
    const outranks = (this.#terms.rank ?? 0) > (leader?.rank ?? 0)
    if (leader && isAlive(leader) && !outranks && !this.#isStalled(seen)) return undefined
    return this.#file.update((stored) => {
      if (stored.savedAt !== seen.savedAt || stored.leader?.pid !== leader?.pid) return { result: undefined }
      const state = stored.state ?? this.#terms.first()
      return { next: this.#ledByMe(state), result: state }
    })
  }

  save(state: State): Promise<boolean> {
    return this.#file.update(({ leader }) =>
      isSameProcess(leader, THIS_PROCESS) ? { next: this.#ledByMe(state), result: true } : { result: false },
    )
  }

  resign(): Promise<void> {
    return this.#file.update(({ leader, ...rest }) =>
      isSameProcess(leader, THIS_PROCESS) ? { next: rest, result: undefined } : { result: undefined },
    )
  }

  forget(): Promise<void> {
    return this.#file.remove()
  }

  #ledByMe(state: State): Stored<State> {
    return { state, leader: { ...THIS_PROCESS, rank: this.#terms.rank }, savedAt: this.#context.now() }
  }

  #isStalled({ state, savedAt }: Stored<State>): boolean {
    const lookedAt = this.#context.now()
    const last = this.#stalled
    const isSame = last !== undefined && last.savedAt === savedAt
    const ms = isSame ? last.ms + Math.min(Math.abs(lookedAt - last.lookedAt), LONGEST_LOOK_MS) : 0
    this.#stalled = state !== undefined && this.#terms.hasWork(state) ? { savedAt, lookedAt, ms } : undefined
    return (this.#stalled?.ms ?? 0) > (this.#terms.stallMs ?? STALL_MS)
  }
}

/** Drops the saved state of jobs of one kind that no longer exist, so that one added again starts afresh. */
export async function forgetLeases(context: Context, prefix: string, kept: readonly string[]): Promise<void> {
  const folder = join(context.settings.home, 'observers')
  for (const file of listFolder(folder)) {
    if (file.startsWith(prefix) && !kept.includes(file.replace(/\.json$/, ''))) remove(join(folder, file))
  }
  await context.fleet?.jobs.forget(prefix, kept)
}
