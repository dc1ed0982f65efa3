import { existsSync, statSync } from 'node:fs'
import { join } from 'node:path'
import * as z from 'zod'
import { THIS_BUILD } from './build.ts'
import { jsonNames, readRecord, remove } from './disk/files.ts'
import { formatOf, SharedJson } from './disk/shared-json.ts'
import { asOwner, fitsSocket, isRunning } from './liveness.ts'
import { isOnThisKernel, isThisProcess, isVisible, type Owner, ownerSchema } from './process.ts'

const presenceSchema = ownerSchema.extend({
  /** Missing for the moment between taking the name and listening. */
  port: z.number().optional(),
  /** The network namespace of that port, and a socket in the state folder for callers in any other. */
  network: z.string().optional(),
  socket: z.string().optional(),
  /** Signs calls to this process, and is worthless once it ends. */
  secret: z.string(),
  session: z.string().optional(),
  /** The client's id, process and folder, by which its shell and its next server know this one. */
  client: z.string().optional(),
  parent: z.number().optional(),
  folder: z.string().optional(),
  /** Its shell may have another terminal's variables. */
  sharesVariables: z.boolean().optional(),
  warning: z.string().optional(),
  /** The process is a gateway, which holds the name for a caller with its token. */
  gateway: z.boolean().optional(),
  /** It sends the runs of schedules. A gateway and an older release do not. */
  runsSchedules: z.boolean().optional(),
  /** The code that it runs. An older release does not say. */
  build: z.string().optional(),
})

export type Presence = z.infer<typeof presenceSchema>

const schema = presenceSchema.partial()

type Stored = z.infer<typeof schema>

function liveIn(home: string, { pid, secret, ...rest }: Stored): Presence | undefined {
  if (pid === undefined || secret === undefined) return undefined
  const presence = { pid, secret, ...rest }
  return isRunning(home, presence) ? presence : undefined
}

/** Which process holds each name, and where it listens: `run/<agent>.json`. */
export class Presences {
  constructor(private readonly home: string) {}

  private file(name: string): SharedJson<Stored> {
    return new SharedJson<Stored>(
      this.home,
      `run/${name}.json`,
      formatOf(schema, {}, { disposable: true, rare: true }),
    )
  }

  live(name: string): Presence | undefined {
    return liveIn(this.home, this.file(name).read())
  }

  /** Every name that is held, or was when its holder died. */
  names(): string[] {
    return jsonNames(join(this.home, 'run'))
  }

  /** It differs once any name has been taken or given up. */
  stamp(): number | undefined {
    return statSync(join(this.home, 'run'), { throwIfNoEntry: false })?.mtimeMs
  }

  /** For the holder itself, which asks every round. No other file can hold its secret. */
  isHeldWith(name: string, secret: string): boolean {
    const text = readRecord(join(this.home, 'run', `${name}.json`))
    return typeof text === 'string' && text.includes(`"${secret}"`) && text.trimEnd().endsWith('}')
  }

  /** The last holder, alive or not, unless it gave the name up. */
  last(name: string): Presence | undefined {
    return presenceSchema.safeParse(this.file(name).read()).data
  }

  /** A holder in another container that is not `live` may be only frozen, which its socket can tell. */
  silent(name: string): Presence | undefined {
    const presence = this.last(name)
    if (!presence?.socket || isVisible(presence) || !isOnThisKernel(presence.namespace ?? ''))
      return undefined
    const socket = join(this.home, presence.socket)
    return fitsSocket(socket) && existsSync(socket) ? presence : undefined
  }

  /** Publishes this process under a name, unless a live one holds it. `stale` only seems to be alive. */
  claim(name: string, details: Omit<Presence, keyof Owner>, stale?: Presence): Promise<boolean> {
    return this.file(name).update((stored) => {
      const holder = liveIn(this.home, stored)
      const isStale = holder?.secret === stale?.secret && holder?.port === stale?.port
      if (holder && !isStale && !isThisProcess(holder)) return { result: false }
      return { next: { ...asOwner(this.home), build: THIS_BUILD, ...details }, result: true }
    })
  }

  /** Removes what a dead holder left. */
  async forget(name: string): Promise<void> {
    await this.forgetIf(name, () => true)
  }

  /** `forget`, if `clear` agrees. That runs while no process holds the name or can take it. */
  forgetIf(name: string, clear: () => boolean): Promise<boolean> {
    const file = this.file(name)
    return file.update((stored) => {
      const isCleared = !liveIn(this.home, stored) && clear()
      if (isCleared) remove(file.path)
      return { result: isCleared }
    })
  }

  /** Under the lock, since another process may be taking the name from this one. */
  release(name: string): Promise<void> {
    const file = this.file(name)
    return file.modify((stored) => void (isThisProcess(liveIn(this.home, stored)) && remove(file.path)))
  }
}
