import { statSync } from 'node:fs'
import { join } from 'node:path'
import * as z from 'zod'
import type { Exchange } from '../core/ledger.ts'
import { type Message, messageSchema } from '../core/message.ts'
import {
  ifPresent,
  listFolder,
  makeFolder,
  move,
  readText,
  remove,
  syncFile,
  syncFolder,
} from '../store/files.ts'
import { decode, encode, type Format } from '../store/format.ts'
import { writeNew } from '../store/spares.ts'

/**
 * `asking`: its turn is being swapped into NATS. `void`: that had no answer, and the send was refused.
 * `owed`: it has its turn, and must be published. `moved`: it lay in the mailbox of an agent that has left.
 */
export type Stage = 'asking' | 'void' | 'owed' | 'moved'

export interface Parcel {
  readonly id: string
  readonly pid: number
  readonly stage: Stage
}

export interface Contents {
  readonly message: Message
  /** The exchange that it found, which is put back if it is never sent. */
  readonly before?: Exchange | undefined
}

/** A mail file is a parcel too, so one can be moved here as it is. */
const FORMAT: Format<Message & Pick<Contents, 'before'>> = {
  version: 1,
  schema: messageSchema.extend({ before: z.custom<Exchange>().optional() }),
}

const PARCEL_FILE = /^(m[0-9a-z]{14})\.(\d+)\.(asking|void|owed|moved)\.json$/

/** Messages on their way into NATS. If the sender dies, or NATS does, another process finishes or undoes each. */
export class Parcels {
  readonly #folder: string

  constructor(home: string) {
    this.#folder = join(home, 'fleet', 'outbox')
  }

  pathOf({ id, pid, stage }: Parcel): string {
    return join(this.#folder, `${id}.${pid}.${stage}.json`)
  }

  /** Oldest first. */
  all(): Parcel[] {
    return listFolder(this.#folder)
      .sort()
      .flatMap((file) => {
        const [, id, pid, stage] = PARCEL_FILE.exec(file) ?? []
        return id ? { id, pid: Number(pid), stage: stage as Stage } : []
      })
  }

  write({ message, before }: Contents, stage: Stage): Parcel {
    const parcel = { id: message.id, pid: process.pid, stage }
    const text = encode(FORMAT, { ...message, before })
    writeNew(this.pathOf(parcel), text)
    return parcel
  }

  /** Takes a file out of a mailbox. */
  adopt(path: string, id: string): void {
    makeFolder(this.#folder)
    if (move(path, this.pathOf({ id, pid: process.pid, stage: 'moved' }))) syncFolder(this.#folder)
  }

  /** Undefined if it is gone, or was only partly written. */
  load(parcel: Parcel): Contents | undefined {
    const stored = decode(FORMAT, readText(this.pathOf(parcel)) ?? '', this.pathOf(parcel))
    if (!stored) return undefined
    const { before, ...message } = stored
    return { message, before }
  }

  /** Undefined if another process has dealt with it. */
  advance(parcel: Parcel, stage: Stage): Parcel | undefined {
    const next = { ...parcel, stage }
    return move(this.pathOf(parcel), this.pathOf(next)) ? next : undefined
  }

  ageMs(parcel: Parcel): number {
    return Math.abs(
      Date.now() - (statSync(this.pathOf(parcel), { throwIfNoEntry: false })?.mtimeMs ?? Date.now()),
    )
  }

  sync(parcel: Parcel): void {
    ifPresent(() => syncFile(this.pathOf(parcel)))
    syncFolder(this.#folder)
  }

  remove(parcel: Parcel): void {
    remove(this.pathOf(parcel))
  }
}
