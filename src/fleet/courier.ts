import { randomUUID } from 'node:crypto'
import { headers } from '@nats-io/transport-node'
import { withoutTurn } from '../core/facts.ts'
import type { Message } from '../core/message.ts'
import { memberFor } from '../office/directory.ts'
import { noteState } from '../office/history.ts'
import { encode, setAside } from '../store/format.ts'
import { ENTRY_FORMAT } from '../store/journal.ts'
import { Mailbox } from '../store/mailbox.ts'
import { isAlive } from '../store/process.ts'
import { FACT_FORMAT } from './guardrails.ts'
import type { Keys } from './keys.ts'
import type { Wire } from './link.ts'
import type { Log } from './log.ts'
import { AGAIN, FORWARDED, subject } from './names.ts'
import { pack } from './packing.ts'
import { type Contents, type Parcel, Parcels } from './parcels.ts'
import type { Parts } from './parts.ts'
import { turnKey } from './turns.ts'

/** A healthy send is over well before this. */
const STALLED_MS = 3000

/** Carries parcels into the stream, and clears up after sends that failed part-way. */
export class Courier {
  readonly parcels: Parcels
  readonly #parts: Parts
  readonly #keys: Keys
  readonly #log: Log

  constructor(parts: Parts, keys: Keys, log: Log) {
    this.parcels = new Parcels(parts.office.settings.home)
    this.#parts = parts
    this.#keys = keys
    this.#log = log
  }

  /** One publish is both the mail and the history's line. NATS keeps an id once, whoever sends it. */
  async publish(
    { js }: Wire,
    message: Message,
    marks: Readonly<Record<string, string>>,
    msgID: string = message.id,
  ): Promise<number> {
    const all = headers()
    for (const [name, value] of Object.entries(marks)) all.set(name, value)
    const to = message.toCopy ? subject('log', 'copies') : subject('mail', message.to)
    return (
      await js.publish(to, pack(encode(ENTRY_FORMAT, { type: 'message', ...message })), {
        msgID,
        headers: all,
      })
    ).seq
  }

  async published(parcel: Parcel, message: Message, sequence: number): Promise<void> {
    await this.#log.record({ type: 'message', ...message }, sequence)
    this.parcels.remove(parcel)
  }

  /** With `route`, only what a new send on that route must come after, however young. */
  async finish(wire: Wire, route?: Pick<Message, 'from' | 'to'>): Promise<void> {
    for (const parcel of this.parcels.all()) {
      const isOrphan = !isAlive(parcel)
      if (parcel.stage === 'asking' && !isOrphan) continue
      const contents = this.parcels.load(parcel)
      if (!contents) {
        if (parcel.stage === 'moved') setAside(this.#parts.office.settings.home, this.parcels.pathOf(parcel))
        else if (isOrphan) this.parcels.remove(parcel)
        continue
      }
      const { message } = contents
      if (route && (message.from !== route.from || message.to !== route.to)) continue
      if (parcel.stage === 'moved') {
        await this.publish(wire, message, { [FORWARDED]: 'true' }, randomUUID())
        this.parcels.remove(parcel)
      } else if (parcel.stage !== 'owed') {
        await this.#giveTurnBack(contents)
        this.parcels.remove(parcel)
      } else if (route || isOrphan || this.parcels.ageMs(parcel) > STALLED_MS) {
        await this.published(parcel, message, await this.publish(wire, message, { [AGAIN]: 'true' }))
      }
    }
  }

  /** Takes unread mail out of the mailboxes of agents that now belong to another machine, to follow them. */
  gatherMoved(): void {
    const { office } = this.#parts
    for (const owner of Mailbox.owners(office.settings.home).filter((name) => memberFor(office, name))) {
      const mailbox = office.mailbox(owner)
      for (const slot of mailbox.slots()) {
        if (slot.stage !== 'queued') noteState(office, slot.id, 'queued')
        this.parcels.adopt(mailbox.pathOf(slot), slot.id)
      }
    }
  }

  /** The key is written even if the turn is not in it, so that a swap that is still on its way must fail. */
  #giveTurnBack({ message, before }: Contents): Promise<void> {
    const at = this.#parts.office.now()
    return this.#keys.update(turnKey(message), FACT_FORMAT, (fact = { at: 0 }) => ({
      next: { ...withoutTurn(fact, message.id, before, at), fencedAt: at },
      result: undefined,
    }))
  }
}
