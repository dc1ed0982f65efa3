import { createHash } from 'node:crypto'
import * as z from 'zod'
import { encode } from '../store/format.ts'
import { ENTRY_FORMAT, type Position } from '../store/journal.ts'
import { SharedJson } from '../store/shared-json.ts'
import type { Wire } from './link.ts'
import { subject } from './names.ts'
import { pack } from './packing.ts'
import type { Parts } from './parts.ts'

const SAVE_EVERY = 100

const schema = z.object({
  position: z.record(z.string(), z.number()).optional(),
  epoch: z.string().optional(),
})

/** Gives the fleet's stream what this machine writes in its journal. */
export class Shipping {
  readonly #parts: Parts
  readonly #shipped: SharedJson<z.infer<typeof schema>>

  constructor(parts: Parts) {
    this.#parts = parts
    this.#shipped = new SharedJson(parts.office.settings.home, 'fleet/shipped.json', {
      version: 1,
      schema,
      empty: {},
    })
  }

  /**
   * What happened before this machine joined a fleet stays its own. `since` is the journal's end when it set
   * out to.
   */
  async begin(since: Position, epoch?: string): Promise<void> {
    await this.#shipped.update((stored) => {
      const isOther = epoch !== undefined && stored.epoch !== undefined && stored.epoch !== epoch
      const { position = since } = stored
      const later = Object.entries(since).filter(([day, offset]) => isOther && offset > (position[day] ?? 0))
      return {
        next: { epoch: epoch ?? stored.epoch, position: { ...position, ...Object.fromEntries(later) } },
        result: undefined,
      }
    })
  }

  /** Publishes the journal's own new lines, in order. NATS drops one that another process has just sent. */
  async ship({ js }: Wire): Promise<void> {
    const { office, machine } = this.#parts
    const saved = this.#shipped.read().position
    const position = saved ?? office.journal.end()
    let [reached, unsaved] = [position, saved ? 0 : 1]
    const save = (): Promise<void> =>
      this.#shipped.update((stored) => ({ next: { ...stored, position: reached }, result: undefined }))
    try {
      for (const { entry, sequence, place, after } of office.journal.after(position)) {
        if (entry && sequence === undefined) {
          const text = encode(ENTRY_FORMAT, entry)
          const msgID = createHash('sha256')
            .update(`${machine.id} ${place.offset} ${text}`)
            .digest('base64url')
          await js.publish(subject('log', machine.id), pack(text), { msgID })
        }
        reached = after
        if (++unsaved % SAVE_EVERY === 0) await save()
      }
    } finally {
      if (unsaved > 0) await save()
    }
  }
}
