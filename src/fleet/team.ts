import { join } from 'node:path'
import * as z from 'zod'
import type { FleetTeam } from '../office/fleet.ts'
import { Documents, KEPT_VERSIONS } from '../store/documents.ts'
import { jsonNames } from '../store/files.ts'
import { type Shared, type SharedFormat, SharedJson } from '../store/shared-json.ts'
import { FleetDocuments } from './documents.ts'
import { type Held, heldValue, type Keys } from './keys.ts'
import type { Parts } from './parts.ts'

const AS_IT_IS = { version: 1, schema: z.looseObject({}), empty: {} }

/** The team's state: a key for each room, task and document, and for each repository's claims. */
export class Team implements FleetTeam {
  readonly documents: FleetDocuments
  readonly #parts: Parts & { readonly keys: Keys }

  constructor(parts: Parts & { readonly keys: Keys }) {
    this.#parts = parts
    this.documents = new FleetDocuments(parts)
  }

  names(kind: string): string[] {
    return this.#parts.keys.names(kind)
  }

  shared<T extends object>(kind: string, name: string, format: SharedFormat<T>): Shared<T> {
    const { keys } = this.#parts
    const key = `${kind}:${name}`
    const valueIn = (held: Held): T =>
      heldValue(format, key, held) ??
      (held.text === undefined ? undefined : format.rebuild?.()) ??
      format.empty
    return {
      read: () => valueIn(keys.read(key)),
      update: (change) => keys.update(key, format, (_, held) => change(valueIn(held))),
      remove: () => keys.update(key, format, () => ({ next: null, result: undefined })),
    }
  }

  /** Once, gives the fleet the rooms, tasks and documents that this machine had before, where their names are free. */
  async bringAlong(): Promise<void> {
    const { office, machine, keys } = this.#parts
    const { home } = office.settings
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
        await keys.update(`${kind}:${name}`, AS_IT_IS, (_, { revision }) => ({
          ...(revision === 0 && { next }),
          result: undefined,
        }))
      }
    }
    const own = new Documents(home)
    for (const name of own.names()) await this.#bringDocument(own, name)
    await mark.update(() => ({ next: { done: true }, result: undefined }))
  }

  async #bringDocument(own: Documents, name: string): Promise<void> {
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
