import { setTimeout as sleep } from 'node:timers/promises'
import { DAY_MS } from '../core/time.ts'
import { keeperLease, type Lease } from '../office/lease.ts'
import type { Job } from '../office/loop.ts'
import { repeat } from './attempts.ts'
import { type Copy, follow } from './follow.ts'
import type { Wire } from './link.ts'
import { BEAT_MS, type Machines } from './machines.ts'
import type { Parts } from './parts.ts'
import { prune } from './prune.ts'

const LOOK_MS = 1000

/** Lets a burst be handed on in one go, and keeps that work away from the send that caused it. */
const GATHER_MS = 100

export interface KeeperParts extends Parts {
  readonly machines: Machines
  readonly copies: readonly Copy[]
  /** Gives NATS all that has happened on this machine. */
  handOn(wire: Wire): Promise<void>
}

/**
 * Keeps this machine and the fleet in step. One process does it at a time, but only to save work: each thing
 * that it does is safe for two at once, and a process that needs to be up to date does the same itself.
 */
export class Keeper implements Job {
  readonly #parts: KeeperParts
  readonly #lease: Lease<object>
  #leading: AbortController | undefined
  #prunedAt = Number.NEGATIVE_INFINITY

  constructor(parts: KeeperParts) {
    this.#parts = parts
    this.#lease = keeperLease(parts.office)
  }

  async lead(): Promise<void> {
    const leads = await (this.#leading ? this.#lease.save({}) : this.#lease.lead())
    if (!leads) return this.#stop()
    if (this.#leading) return
    this.#leading = new AbortController()
    const { signal } = this.#leading
    for (const copy of this.#parts.copies)
      void repeat(this.#parts, signal, (wire) => follow(wire, copy, signal))
    void repeat(this.#parts, signal, (wire) => this.#beat(wire, signal))
    void repeat(this.#parts, signal, (wire) => this.#handOn(wire, signal))
  }

  resign(): Promise<void> {
    this.#stop()
    return this.#lease.resign()
  }

  async step(): Promise<number> {
    const { link, machine, machines } = this.#parts
    await this.lead()
    const { wire } = link
    if (!wire && this.#leading && link.hasFailed) await machine.noteSilent()
    if (wire && machine.isOutdated) link.reopen(wire)
    else if (wire && machine.isClockInDoubt) link.use((now) => machines.beat(now)).catch(() => {})
    return this.#leading ? 2 * LOOK_MS : LOOK_MS
  }

  #stop(): void {
    this.#leading?.abort()
    this.#leading = undefined
  }

  async #beat(wire: Wire, signal: AbortSignal): Promise<void> {
    const { office, machines } = this.#parts
    await machines.beat(wire)
    await sleep(BEAT_MS - LOOK_MS, undefined, { signal }).catch(() => {})
    if (signal.aborted || performance.now() - this.#prunedAt < DAY_MS) return
    this.#prunedAt = performance.now()
    prune(wire, Math.max(0, office.now() - office.config().retentionDays * DAY_MS)).catch(() => {})
  }

  /** Nearly all that happens writes to the journal. The timer is for the rest, such as an agent that is killed. */
  async #handOn(wire: Wire, signal: AbortSignal): Promise<void> {
    let isDue = true
    let wake = (): void => {}
    const changed = (): void => {
      isDue = true
      wake()
    }
    const stopWatching = this.#parts.office.journal.watch(changed)
    const timer = setInterval(changed, BEAT_MS)
    const ends = [signal, wire.over]
    for (const end of ends) end.addEventListener('abort', changed)
    try {
      while (!ends.some(({ aborted }) => aborted)) {
        isDue = false
        await this.#parts.handOn(wire)
        await new Promise<void>((resolve) => {
          wake = resolve
          if (isDue) resolve()
        })
        await sleep(GATHER_MS)
      }
    } finally {
      stopWatching()
      clearInterval(timer)
      for (const end of ends) end.removeEventListener('abort', changed)
    }
  }
}
