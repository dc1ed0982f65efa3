import { createHash } from 'node:crypto'
import * as z from 'zod'
import type { Rules } from '../core/rules.ts'
import { encode, type Format } from '../store/format.ts'
import type { Held, Keys } from './keys.ts'
import type { Wire } from './link.ts'
import type { Parts } from './parts.ts'

export const BEAT_MS: number = 5000

/** A machine that has not been heard for this long is off. It outlasts a frozen keeper and an election in NATS. */
const SILENCE_MS = 20_000

const beatSchema = z.object({ name: z.string(), rules: z.string() })

const FORMAT: Format<z.infer<typeof beatSchema>> = { version: 1, schema: beatSchema }

function digestOf({ standard, pairs, sendsPerHour }: Rules): string {
  const text = JSON.stringify([standard, [...pairs].sort(), sendsPerHour])
  return createHash('sha256').update(text).digest('hex').slice(0, 12)
}

export interface Other {
  readonly id: string
  readonly name: string
  readonly up: boolean
  readonly hasSameRules: boolean
}

/** Which machines are on. Each writes a key of its own, and the time that NATS stamps on it sets its clock. */
export class Machines {
  readonly #parts: Parts
  readonly #keys: Keys

  constructor(parts: Parts, keys: Keys) {
    this.#parts = parts
    this.#keys = keys
  }

  isRecent({ at, text }: Held): boolean {
    return text !== undefined && this.#parts.office.now() - at < SILENCE_MS
  }

  isOn(id: string): boolean {
    return this.isRecent(this.#keys.read(`machine:${id}`))
  }

  /** As NATS has it now. Just after an outage every machine looks silent, so each is given time to come back. */
  async isOff(id: string): Promise<boolean> {
    const { link } = this.#parts
    const held = await link.use((wire) => this.#keys.get(wire, `machine:${id}`))
    return !this.isRecent(held) && link.sinceOutageMs > SILENCE_MS / 2
  }

  others(): Other[] {
    const { office, machine } = this.#parts
    const rules = digestOf(office.config().rules)
    return this.#keys.names('machine').flatMap((id) => {
      const beat = id === machine.id ? undefined : this.#keys.value(`machine:${id}`, FORMAT)
      return beat ? { id, name: beat.name, up: this.isOn(id), hasSameRules: beat.rules === rules } : []
    })
  }

  /** Only this machine writes its key, so a revision lower than one it has seen means that the store went back. */
  async isRewound(wire: Wire): Promise<boolean> {
    const key = `machine:${this.#parts.machine.id}`
    const seen = this.#keys.read(key).revision
    return (await this.#keys.get(wire, key)).revision < seen
  }

  async beat(wire: Wire): Promise<void> {
    const { office, machine } = this.#parts
    const key = `machine:${machine.id}`
    const text = encode(FORMAT, { name: machine.name, rules: digestOf(office.config().rules) })
    const before = Date.now()
    const revision = await this.#keys.put(wire, key, text)
    const written = Date.now()
    if (!machine.isClockInDoubt) return
    const held = await this.#keys.get(wire, key)
    // Another process of this machine may have written since, and then the stamp is from before this answer.
    await machine.setClock(held.at, before, held.revision === revision ? written : Date.now())
  }
}
