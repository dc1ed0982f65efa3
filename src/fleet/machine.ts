import { createHash, randomUUID } from 'node:crypto'
import { realpathSync, statSync } from 'node:fs'
import { hostname } from 'node:os'
import * as z from 'zod'
import { nameFromFolder } from '../core/names.ts'
import { readText } from '../store/files.ts'
import { SharedJson } from '../store/shared-json.ts'

const linkSchema = z.object({ epoch: z.string().optional(), offsetMs: z.number().optional() })

/** A clock that moves this far against the monotonic one has been set, or the machine has slept. */
const JUMP_MS = 1000

/** A state folder as the fleet sees it: who it is, which fleet it last met, and how far its clock is out. */
export class Machine {
  readonly id: string
  readonly name: string
  readonly #file: SharedJson<z.infer<typeof linkSchema>>
  #offsetMs: number
  #epoch: string | undefined
  #measured: { at: number; drift: number } | undefined

  private constructor(home: string, id: string, name: string) {
    this.id = id
    this.name = name
    this.#file = new SharedJson(home, 'fleet/link.json', { version: 1, schema: linkSchema, empty: {} })
    this.#offsetMs = this.#file.read().offsetMs ?? 0
  }

  static async open(home: string, name: string = hostname().split('.')[0] ?? ''): Promise<Machine> {
    const schema = z.object({ salt: z.string().optional() })
    const file = new SharedJson<z.infer<typeof schema>>(home, 'fleet/machine.json', {
      version: 1,
      schema,
      empty: {},
      durable: true,
    })
    const salt = await file.update((stored) => {
      const salt = stored.salt ?? randomUUID()
      return { ...(!stored.salt && { next: { salt } }), result: salt }
    })
    // A state folder that is copied to set up a second machine must not pass for the first.
    const marks = [salt, statSync(file.path).ino, realpathSync(home), readText('/etc/machine-id')]
    return new Machine(
      home,
      createHash('sha256').update(marks.join()).digest('hex').slice(0, 16),
      nameFromFolder(name),
    )
  }

  get offsetMs(): number {
    return this.#offsetMs
  }

  /** Copies of the fleet's state are kept in a folder of this name. */
  get epoch(): string {
    return this.#epoch ?? this.savedEpoch()
  }

  savedEpoch(): string {
    return this.#file.read().epoch ?? 'none'
  }

  get isClockInDoubt(): boolean {
    const last = this.#measured
    return !last || Math.abs(drift() - last.drift) > JUMP_MS || performance.now() - last.at > 600_000
  }

  async enter(epoch: string): Promise<void> {
    if (epoch !== this.savedEpoch()) await this.#save({ epoch })
    this.#epoch = epoch
  }

  /** NATS stamped something with `theirs` between two readings of this machine's clock. */
  async setClock(theirs: number, before: number, after: number): Promise<void> {
    this.#measured = { at: performance.now(), drift: drift() }
    // An offset that the reading does not contradict stays, so that the fleet's time does not jitter.
    if (before + this.#offsetMs - 1 <= theirs && theirs <= after + this.#offsetMs + 1) return
    this.#offsetMs =
      before - 1 <= theirs && theirs <= after + 1 ? 0 : Math.round(theirs - (before + after) / 2)
    await this.#save({ offsetMs: this.#offsetMs })
  }

  #save(changes: z.infer<typeof linkSchema>): Promise<void> {
    return this.#file.update((stored) => ({ next: { ...stored, ...changes }, result: undefined }))
  }
}

function drift(): number {
  return Date.now() - performance.now()
}
