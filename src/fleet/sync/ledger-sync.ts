import { current, type Ledger } from '#core/guardrails/ledger.ts'
import { encode, type Format } from '#store/disk/format.ts'
import { type Bucket, decodeKey, type KeyState } from '../nats/bucket.ts'
import type { Nats } from '../nats/link.ts'
import { CONTROLS } from '../nats/subjects.ts'
import type { Parts } from '../parts.ts'
import {
  absorb,
  changedKeys,
  changeTo,
  FACT_KINDS,
  type Fact,
  type FactKey,
  factSchema,
  isExchange,
  type Known,
  withBase,
} from './facts.ts'

export const FACT_FORMAT: Format<Fact> = { version: 1, schema: factSchema }

export function knownOf(key: FactKey, held: KeyState): Known {
  return { at: 0, ...decodeKey(FACT_FORMAT, key, held), revision: held.revision }
}

/** Keeps this machine's ledger and the fleet's guardrail keys in step. */
export class LedgerSync {
  /** Resolves when the latest control that this process has heard of is in the ledger. */
  controlsApplied: Promise<void> = Promise.resolve()

  constructor(
    private readonly parts: Parts,
    private readonly bucket: Bucket,
  ) {}

  /** The human's controls do not wait for the machine's sync job, which gathers its work and may be frozen. */
  listen({ nc, over }: Nats, catchUp: () => Promise<void>): void {
    const controls = nc.subscribe(CONTROLS, {
      callback: () => {
        this.controlsApplied = catchUp()
      },
    })
    over.addEventListener('abort', () => controls.unsubscribe())
  }

  /** Takes those of these keys that are guardrails from the copy into the ledger. */
  async takeIn(bucket: readonly string[]): Promise<void> {
    const facts = bucket.filter((key) => FACT_KINDS.some((kind) => key.startsWith(`${kind}:`)))
    if (facts.length > 0) await this.absorb(facts.map((key) => [key, knownOf(key, this.bucket.read(key))]))
  }

  absorb(facts: readonly (readonly [FactKey, Known])[]): Promise<void> {
    return this.change((ledger, now) =>
      facts.reduce((next, [key, known]) => absorb(next, key, known, now), ledger),
    )
  }

  /** Starts a ledger that is new, was rebuilt, or last met another fleet, from all that the copy holds. */
  async seed(): Promise<void> {
    const { context, machine } = this.parts
    if (context.ledger.read().basesOf === machine.copy) return
    const bucket = FACT_KINDS.flatMap((kind) => this.bucket.names(kind).map((name) => `${kind}:${name}`))
    await this.change((ledger, now) =>
      bucket.reduce<Ledger>((next, key) => absorb(next, key, knownOf(key, this.bucket.read(key)), now), {
        ...ledger,
        ...(ledger.basesOf !== machine.copy && { bases: {}, basesOf: machine.copy }),
      }),
    )
  }

  /** Sends NATS what has changed here: sends within this machine, budgets, and what the human did. */
  async share(nats: Nats): Promise<void> {
    await this.seed()
    const [ledger, now] = [this.ledger(), this.parts.context.now()]
    const bucket = changedKeys(ledger, now)
    await Promise.all(bucket.map((key) => this.shareOne(nats, key)))
    // A pause is `true`. What the human lifts has no value, or no messages.
    const values = bucket.map((key) => changeTo(ledger, key, now)?.value)
    if (values.every((value) => typeof value === 'object' && !(isExchange(value) && value.count === 0)))
      return
    nats.nc.publish(CONTROLS)
    await nats.nc.flush()
  }

  private async shareOne(nats: Nats, key: FactKey): Promise<void> {
    const held = await this.bucket.get(nats, key)
    const [theirs, now] = [knownOf(key, held), this.parts.context.now()]
    const own = changeTo(absorb(this.ledger(), key, theirs, now), key, now)
    if (!own) return this.absorb([[key, theirs]])
    const written = await this.bucket.swap(nats, key, encode(FACT_FORMAT, own), held.revision)
    if (written) await this.change((ledger) => withBase(ledger, key, { ...own, revision: written.revision }))
    else await this.shareOne(nats, key)
  }

  private ledger(): Ledger {
    const { context } = this.parts
    return current(context.ledger.read(), context.config().rules, context.now())
  }

  private change(change: (ledger: Ledger, now: number) => Ledger): Promise<void> {
    const { context } = this.parts
    return context.ledger.modify((ledger) => {
      const next = change(ledger, context.now())
      return next !== ledger ? next : undefined
    })
  }
}
