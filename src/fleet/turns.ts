import * as z from 'zod'
import { factSchema, type Known } from '../core/facts.ts'
import type { Message } from '../core/message.ts'
import { pairKey } from '../core/names.ts'
import { parseBody } from '../transport/protocol.ts'
import { knownOf } from './guardrails.ts'
import type { Keys } from './keys.ts'
import type { Wire } from './link.ts'

const knownSchema = factSchema.extend({ revision: z.number() })

export function turnKey({ from, to }: Pick<Message, 'from' | 'to'>): string {
  return `pair:${pairKey(from, to)}`
}

/**
 * What each pair's key most likely holds, so that a send can swap it without a round trip to read it first.
 * A wrong guess only fails the swap. Mail carries its own turn, and so comes ahead of this machine's copy.
 */
export class Turns {
  readonly #keys: Keys
  /** For one connection, since a fleet that was made anew numbers its revisions anew. */
  readonly #arrived = new WeakMap<Wire, Map<string, Known>>()

  constructor(keys: Keys) {
    this.#keys = keys
  }

  /** `hasArrived` is true if the turn's message is known to be here. */
  guess(wire: Wire, key: string): Known & { hasArrived?: true } {
    const [copied, carried] = [this.#keys.read(key), this.#arrived.get(wire)?.get(key)]
    return carried && carried.revision >= copied.revision
      ? { ...carried, hasArrived: true }
      : knownOf(key, copied)
  }

  arrived(wire: Wire, message: Message, header: string | undefined): void {
    const known = header && parseBody(knownSchema, Buffer.from(header))
    if (known) this.#arrived.set(wire, (this.#arrived.get(wire) ?? new Map()).set(turnKey(message), known))
  }
}
