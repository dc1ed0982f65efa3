import { join } from 'node:path'
import * as z from 'zod'
import type { FleetTeam } from '#services/context/backend.ts'
import { jsonNames } from '#store/disk/files.ts'
import { type Shared, type SharedFormat, SharedJson } from '#store/disk/shared-json.ts'
import { Documents, KEPT_VERSIONS } from '#store/documents.ts'
import { type Bucket, decodeKey, type KeyState } from '../nats/bucket.ts'
import type { Parts } from '../parts.ts'
import { FleetDocuments } from './fleet-documents.ts'

const AS_IT_IS = { version: 1, schema: z.looseObject({}), empty: {} }

/** The team's state: a key for each room, task and document, and for each repository's claims. */
export class Team implements FleetTeam {
  readonly documents: FleetDocuments
  readonly #parts: Parts & { readonly bucket: Bucket }

  constructor(parts: Parts & { readonly bucket: Bucket }) {
    this.#parts = parts
    this.documents = new FleetDocuments(parts)
  }

  names(kind: string): string[] {
    return this.#parts.bucket.names(kind)
  }

  shared<T extends object>(kind: string, name: string, format: SharedFormat<T>): Shared<T> {
    const { bucket } = this.#parts
    const key = `${kind}:${name}`
    const valueIn = (held: KeyState): T =>
      decodeKey(format, key, held) ??
      (held.text === undefined ? undefined : format.rebuild?.()) ??
      format.empty
    return {
      read: () => valueIn(bucket.read(key)),
      update: (change) => bucket.update(key, format, (_, held) => change(valueIn(held))),
      remove: () => bucket.update(key, format, () => ({ next: null, result: undefined })),
    }
  }

  /** Once, gives the fleet the rooms, tasks and documents that this machine had before, where their names are free. */
  async importLocal(): Promise<void> {
    const { context, machine, bucket } = this.#parts
    const { home } = context.settings
    const schema = z.object({ done: z.boolean() })
    const mark = new SharedJson(home, `fleet/${machine.epoch}/brought.json`, {
      version: 1,
      schema,
      empty: { done: false },
    })
    if (mark.read().done) return
    for (const kind of ['rooms', 'tasks']) {
      for (const name of jsonNames(join(home, 'team', kind))) {
        const next = new SharedJson(home, `team/${kind}/${name}.json`, AS_IT_IS).read()
        await bucket.update(`${kind}:${name}`, AS_IT_IS, (_, { revision }) => ({
          ...(revision === 0 && { next }),
          result: undefined,
        }))
      }
    }
    const own = new Documents(home)
    for (const name of own.names()) await this.#importDocument(own, name)
    await mark.update(() => ({ next: { done: true }, result: undefined }))
  }

  async #importDocument(own: Documents, name: string): Promise<void> {
    const theirs = this.documents.version(name)
    // One that an earlier attempt left half-way is gone on with.
    if (theirs && own.version(name, theirs.number)?.ts !== theirs.ts) return
    const last = own.version(name)?.number ?? 0
    for (let number = Math.max(theirs?.number ?? 0, last - KEPT_VERSIONS) + 1; number <= last; number++) {
      const version = own.version(name, number)
      if (version && !(await this.documents.add(version, (await own.content(version)) ?? ''))) return
    }
  }
}
