import {
  absorb,
  changedKeys,
  changeTo,
  FACT_KINDS,
  type Fact,
  type FactKey,
  factSchema,
  type Known,
  withBase,
} from '../core/facts.ts'
import { current, type Ledger } from '../core/ledger.ts'
import { encode, type Format } from '../store/format.ts'
import { type Held, heldValue, type Keys } from './keys.ts'
import type { Wire } from './link.ts'
import { ORDERS } from './names.ts'
import type { Parts } from './parts.ts'

export const FACT_FORMAT: Format<Fact> = { version: 1, schema: factSchema }

export function knownOf(key: FactKey, held: Held): Known {
  return { at: 0, ...heldValue(FACT_FORMAT, key, held), revision: held.revision }
}

/** Keeps this machine's ledger and the fleet's guardrail keys in step. */
export class Guardrails {
  readonly #parts: Parts
  readonly #keys: Keys
  /** Resolves when the latest order that this process has heard of is in the ledger. */
  obeyed: Promise<void> = Promise.resolve()

  constructor(parts: Parts, keys: Keys) {
    this.#parts = parts
    this.#keys = keys
  }

  /** The human's orders do not wait for the machine's keeper, which gathers its work and may be frozen. */
  listen({ nc, over }: Wire, catchUp: () => Promise<void>): void {
    const orders = nc.subscribe(ORDERS, {
      callback: () => {
        this.obeyed = catchUp()
      },
    })
    over.addEventListener('abort', () => orders.unsubscribe())
  }

  /** Takes those of these keys that are guardrails from the copy into the ledger. */
  async takeIn(keys: readonly string[]): Promise<void> {
    const facts = keys.filter((key) => FACT_KINDS.some((kind) => key.startsWith(`${kind}:`)))
    if (facts.length > 0) await this.absorb(facts.map((key) => [key, knownOf(key, this.#keys.read(key))]))
  }

  absorb(facts: readonly (readonly [FactKey, Known])[]): Promise<void> {
    return this.#change((ledger, now) =>
      facts.reduce((next, [key, known]) => absorb(next, key, known, now), ledger),
    )
  }

  /** Starts a ledger that is new, was rebuilt, or last met another fleet, from all that the copy holds. */
  async seed(): Promise<void> {
    const { office, machine } = this.#parts
    if (office.ledger.read().basesOf === machine.copy) return
    const keys = FACT_KINDS.flatMap((kind) => this.#keys.names(kind).map((name) => `${kind}:${name}`))
    await this.#change((ledger, now) =>
      keys.reduce<Ledger>((next, key) => absorb(next, key, knownOf(key, this.#keys.read(key)), now), {
        ...ledger,
        ...(ledger.basesOf !== machine.copy && { bases: {}, basesOf: machine.copy }),
      }),
    )
  }

  /** Sends NATS what has changed here: sends within this machine, budgets, and what the human did. */
  async share(wire: Wire): Promise<void> {
    await this.seed()
    const [ledger, now] = [this.#ledger(), this.#parts.office.now()]
    const keys = changedKeys(ledger, now)
    await Promise.all(keys.map((key) => this.#shareOne(wire, key)))
    // A pause is `true`, and what the human lifts has no value.
    if (keys.every((key) => typeof changeTo(ledger, key, now)?.value === 'object')) return
    wire.nc.publish(ORDERS)
    await wire.nc.flush()
  }

  async #shareOne(wire: Wire, key: FactKey): Promise<void> {
    const held = await this.#keys.get(wire, key)
    const [theirs, now] = [knownOf(key, held), this.#parts.office.now()]
    const own = changeTo(absorb(this.#ledger(), key, theirs, now), key, now)
    if (!own) return this.absorb([[key, theirs]])
    const written = await this.#keys.swap(wire, key, encode(FACT_FORMAT, own), held.revision)
    if (written) await this.#change((ledger) => withBase(ledger, key, { ...own, revision: written.revision }))
    else await this.#shareOne(wire, key)
  }

  #ledger(): Ledger {
    const { office } = this.#parts
    return current(office.ledger.read(), office.config().rules, office.now())
  }

  #change(change: (ledger: Ledger, now: number) => Ledger): Promise<void> {
    const { office } = this.#parts
    return office.ledger.update((ledger) => {
      const next = change(ledger, office.now())
      return { ...(next !== ledger && { next }), result: undefined }
    })
  }
}
