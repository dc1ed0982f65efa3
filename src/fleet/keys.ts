import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { headers } from '@nats-io/transport-node'
import * as z from 'zod'
import { Fault } from '../core/refusal.ts'
import { jsonNames } from '../store/files.ts'
import { decode, encode, type Format } from '../store/format.ts'
import { type Change, SharedJson } from '../store/shared-json.ts'
import type { Copy, Item } from './follow.ts'
import type { Wire } from './link.ts'
import { BUCKET_STREAM, escaped, keySubject, unescaped } from './names.ts'
import { pack, unpack } from './packing.ts'
import type { Parts } from './parts.ts'
import { isConflict } from './trouble.ts'

const MOST_TRIES = 30

const heldSchema = z.object({ revision: z.number(), at: z.number(), text: z.string().optional() })

/**
 * What a key holds: its revision, 0 if it was never written; when it was, by the server's clock; its text,
 * unless deleted.
 */
export type Held = z.infer<typeof heldSchema>

const NOTHING: Held = { revision: 0, at: 0 }

const PROGRESS = {
  version: 1,
  schema: z.object({ through: z.number() }),
  empty: { through: 0 },
  lock: 'fleet-keys',
}

/** Locks are only ever asked of NATS itself. */
const NOT_COPIED = 'alone'

const OPERATION = 'KV-Operation'

export function heldValue<T>(format: Format<T>, key: string, { text }: Held): T | undefined {
  return text === undefined ? undefined : decode(format, text, `the NATS key ${escaped(key)}`)
}

/** The fleet's key-value bucket, and this machine's copy of it: a file a key. A key is `kind:name`. */
export class Keys implements Copy {
  readonly stream: string = BUCKET_STREAM
  readonly #parts: Parts
  /** Told of the keys that have been copied, before they count as taken. */
  copied: (keys: readonly string[]) => Promise<void> = async () => {}

  constructor(parts: Parts) {
    this.#parts = parts
  }

  /** From the copy. */
  read(key: string): Held {
    return this.#file(key).read()
  }

  value<T>(key: string, format: Format<T>): T | undefined {
    return heldValue(format, key, this.read(key))
  }

  /** From the copy. It includes keys that have been deleted. */
  names(kind: string): string[] {
    return jsonNames(join(this.#parts.office.settings.home, this.#folder(), kind)).map(unescaped)
  }

  async get({ kv }: Wire, key: string): Promise<Held> {
    const entry = await kv.get(escaped(key))
    if (!entry) return NOTHING
    const text = entry.operation === 'PUT' ? unpack(entry.value) : undefined
    return { revision: entry.revision, at: entry.created.getTime(), text }
  }

  /** Writes a key if it is still at that revision. Undefined if it is not. */
  async swap(wire: Wire, key: string, text: string | undefined, revision: number): Promise<Held | undefined> {
    const marks = headers()
    if (text === undefined) marks.set(OPERATION, 'DEL')
    const condition = {
      expect: { lastSubjectSequence: revision },
      ...(wire.needsIds && { msgID: `${escaped(key)}@${revision}` }),
    }
    try {
      const { seq, duplicate } = await wire.js.publish(keySubject(escaped(key)), pack(text ?? ''), {
        ...condition,
        headers: marks,
      })
      return duplicate ? undefined : { revision: seq, at: this.#parts.office.now(), text }
    } catch (error) {
      if (isConflict(error)) return undefined
      throw error
    }
  }

  /** Writes a key whatever it holds. Returns its revision. */
  async put({ js, needsIds }: Wire, key: string, text: string): Promise<number> {
    return (await js.publish(keySubject(escaped(key)), pack(text), needsIds ? { msgID: randomUUID() } : {}))
      .seq
  }

  /** Applies a change by compare-and-swap. It may run more than once. A `next` of null deletes the key. */
  async update<T extends object, R>(
    key: string,
    format: Format<T>,
    change: (value: T | undefined, held: Held) => Change<T | null, R> | Promise<Change<T | null, R>>,
  ): Promise<R> {
    const { link } = this.#parts
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const held = await link.use((wire) => this.get(wire, key))
      const { next, result } = await change(heldValue(format, key, held), held)
      const text = next ? encode(format, next) : undefined
      const isSame = next === undefined || text === held.text
      const now = isSame
        ? held
        : await link.use(
            (wire) => this.swap(wire, key, text, held.revision),
            'The change may have been made or not. Look before you try again.',
          )
      if (now) {
        await this.keep(key, now)
        return result
      }
      await sleep(Math.random() * Math.min(2 ** tries, 100))
    }
    throw new Fault(
      'conflict',
      `others changed ${key} ${MOST_TRIES} times meanwhile. Nothing was changed. Try again.`,
    )
  }

  /** Puts a key in the copy, unless that has a later revision. */
  async keep(key: string, held: Held): Promise<void> {
    if (key.startsWith(`${NOT_COPIED}:`) || held.revision <= this.read(key).revision) return
    await this.#file(key).update(({ revision }) => ({
      ...(held.revision > revision && { next: held }),
      result: undefined,
    }))
  }

  through(): number {
    return this.#progress().read().through
  }

  async take(items: readonly Item[], through: number): Promise<void> {
    const latest = new Map(items.map((item) => [unescaped(item.subject.slice(keySubject('').length)), item]))
    for (const key of latest.keys()) if (!/^[a-z]+:./.test(key)) latest.delete(key)
    for (const [key, { sequence, at, data, header }] of latest)
      await this.keep(key, {
        revision: sequence,
        at,
        text: header(OPERATION) ? undefined : unpack(data),
      })
    await this.copied([...latest.keys()])
    await this.#progress().update((stored) => ({
      ...(through > stored.through && { next: { through } }),
      result: undefined,
    }))
  }

  #folder(): string {
    return `fleet/${this.#parts.machine.copy}`
  }

  #file(key: string): SharedJson<Held> {
    const path = `${this.#folder()}/${escaped(key).replace('.', '/')}.json`
    const format = { version: 1, schema: heldSchema, empty: NOTHING, lock: 'fleet-keys' }
    return new SharedJson(this.#parts.office.settings.home, path, format)
  }

  #progress(): SharedJson<{ through: number }> {
    return new SharedJson(this.#parts.office.settings.home, `${this.#folder()}.json`, PROGRESS)
  }
}
