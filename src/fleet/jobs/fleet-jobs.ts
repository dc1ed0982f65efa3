import { randomUUID } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as z from 'zod'
import type { FleetJobs } from '#services/context/backend.ts'
import { withDeadline } from '#services/context/deadline.ts'
import type { Lease, LeaseTerms } from '#services/jobs/lease.ts'
import type { Feed, Followed } from '#services/jobs/observer.ts'
import { inFolder, listFolder, remove } from '#store/disk/files.ts'
import type { Format } from '#store/disk/format.ts'
import type { Position } from '#store/journal.ts'
import { unlessUnreachable } from '../nats/link.ts'
import { fetchFew } from '../nats/read-stream.ts'
import { STREAM } from '../nats/subjects.ts'
import { historyEntryIn, type JournalDownload } from '../sync/journal-download.ts'
import { FleetLease, type LeaseParts } from './fleet-lease.ts'

/** Longer than any one answer takes, so a lock this old is a dead process's. */
const LOCK_MS = 15_000

const LOCK: Format<{ owner: string }> = { version: 1, schema: z.object({ owner: z.string() }) }
const ANYTHING: Format<object> = { version: 1, schema: z.looseObject({}) }

export class Jobs implements FleetJobs {
  readonly #parts: LeaseParts & { readonly log: JournalDownload }
  /** An empty file for each job that this machine has taken part in. */
  readonly #marks: string

  constructor(parts: LeaseParts & { readonly log: JournalDownload }) {
    this.#parts = parts
    this.#marks = join(parts.context.settings.home, 'fleet', 'jobs')
  }

  lease<State>(terms: LeaseTerms<State>): Lease<State> {
    inFolder(this.#marks, () => writeFileSync(join(this.#marks, terms.name), ''))
    return new FleetLease(this.#parts, terms)
  }

  async forget(prefix: string, kept: readonly string[]): Promise<void> {
    for (const name of listFolder(this.#marks).filter(
      (one) => one.startsWith(prefix) && !kept.includes(one),
    )) {
      await this.#parts.bucket.update(`job:${name}`, ANYTHING, (job) => ({
        next: job && { ...job, droppedAt: this.#parts.context.now() },
        result: undefined,
      }))
      remove(join(this.#marks, name))
    }
  }

  /** It goes no further than this machine's journal, so that whatever it shows can be looked up there. */
  feed(): Feed {
    const { link, log } = this.#parts
    const sequenceIn = ({ sequence = 0 }: Position): number => sequence
    return {
      end: () => ({ sequence: log.through() }),
      async after(position): Promise<Followed[]> {
        const from = sequenceIn(position)
        const found = await link.use((nats) => fetchFew(nats, STREAM, from, log.through()))
        const followed = found.items.map((item) => ({
          entry: historyEntryIn(item),
          after: { sequence: item.sequence },
        }))
        return found.through > from
          ? [...followed, { entry: undefined, after: { sequence: found.through } }]
          : []
      },
      wait: (position, _, deadline) =>
        withDeadline(deadline, async (until) => {
          let stopWatching = (): void => {}
          await new Promise<void>((resolve) => {
            const look = (): void =>
              void ((until.aborted || log.through() > sequenceIn(position)) && resolve())
            stopWatching = log.watch(look)
            until.addEventListener('abort', look)
            look()
          })
          stopWatching()
        }),
    }
  }

  /**
   * The journal is caught up before the work and handed on after it. While NATS is down, only this machine
   * is asked.
   */
  async exclusively<T>(name: string, work: () => Promise<T>): Promise<T | undefined> {
    const { context, bucket } = this.#parts
    const [key, owner] = [`alone:${name}`, randomUUID()]
    const isMine = await bucket
      .update(key, LOCK, (lock, { at }) =>
        lock && context.now() - at < LOCK_MS ? { result: false } : { next: { owner }, result: true },
      )
      .catch(unlessUnreachable)
    if (isMine === undefined) return work()
    if (!isMine) return undefined
    try {
      await context.fleet?.refresh()
      return await work()
    } finally {
      await context.fleet?.flush()
      await bucket
        .update(key, LOCK, (lock) => ({ ...(lock?.owner === owner && { next: null }), result: undefined }))
        .catch(unlessUnreachable)
    }
  }
}
