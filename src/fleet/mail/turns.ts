import * as z from 'zod'
import type { Message } from '#core/messages/message.ts'
import { pairKey } from '#core/names.ts'
import { parseBody } from '#transport/protocol.ts'
import type { Bucket } from '../nats/bucket.ts'
import type { Nats } from '../nats/link.ts'
import { factSchema, type Known } from '../sync/facts.ts'
import { knownOf } from '../sync/ledger-sync.ts'

const knownSchema = factSchema.extend({ revision: z.number() })

export function turnKey({ from, to }: Pick<Message, 'from' | 'to'>): string {
  return `pair:${pairKey(from, to)}`
}

/**
 * What each pair's key most likely holds, so that a send can swap it without a round trip to read it first.
 * A wrong guess only fails the swap. Mail carries its own turn, and so comes ahead of this machine's copy.
 */
export class Turns {
  /** For one connection, since a fleet that was made anew numbers its revisions anew. */
  readonly #arrived = new WeakMap<Nats, Map<string, Known>>()

  constructor(private readonly bucket: Bucket) {}

  /** `hasArrived` is true if the turn's message is known to be here. */
  guess(nats: Nats, key: string): Known & { hasArrived?: true } {
    const [copied, carried] = [this.bucket.read(key), this.#arrived.get(nats)?.get(key)]
    return carried && carried.revision >= copied.revision
      ? { ...carried, hasArrived: true }
      : knownOf(key, copied)
  }

  arrived(nats: Nats, message: Message, header: string | undefined): void {
    const known = header && parseBody(knownSchema, Buffer.from(header))
    if (known) this.#arrived.set(nats, (this.#arrived.get(nats) ?? new Map()).set(turnKey(message), known))
  }
}
