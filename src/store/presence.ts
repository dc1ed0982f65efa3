import * as z from 'zod'
import { remove } from './disk/files.ts'
import { formatOf, SharedJson } from './disk/shared-json.ts'
import { isAlive, isSameProcess, type Owner, ownerSchema, THIS_PROCESS } from './process.ts'

const presenceSchema = ownerSchema.extend({
  /** Missing for the moment between taking the name and listening. */
  port: z.number().optional(),
  /** Signs calls to this process, and is worthless once it ends. */
  secret: z.string(),
  session: z.string().optional(),
  warning: z.string().optional(),
  /** The process is a gateway, which holds the name for a caller with its token. */
  gateway: z.boolean().optional(),
})

export type Presence = z.infer<typeof presenceSchema>

const schema = presenceSchema.partial()

type Stored = z.infer<typeof schema>

function liveIn({ pid, secret, ...rest }: Stored): Presence | undefined {
  if (pid === undefined || secret === undefined) return undefined
  const presence = { pid, secret, ...rest }
  return isAlive(presence) ? presence : undefined
}

/** Which process holds each name, and where it listens: `run/<agent>.json`. */
export class Presences {
  constructor(private readonly home: string) {}

  private file(name: string): SharedJson<Stored> {
    return new SharedJson<Stored>(this.home, `run/${name}.json`, formatOf(schema, {}))
  }

  live(name: string): Presence | undefined {
    return liveIn(this.file(name).read())
  }

  /** Publishes this process under a name, unless a live one holds it. `stale` only seems to be alive. */
  claim(name: string, details: Omit<Presence, keyof Owner>, stale?: Presence): Promise<boolean> {
    return this.file(name).update((stored) => {
      const holder = liveIn(stored)
      const isStale = holder?.secret === stale?.secret && holder?.port === stale?.port
      if (holder && !isStale && !isSameProcess(holder, THIS_PROCESS)) return { result: false }
      return { next: { ...THIS_PROCESS, ...details }, result: true }
    })
  }

  /** Needs no lock, since nobody else can take the name while this process holds it. */
  release(name: string): void {
    if (isSameProcess(this.live(name), THIS_PROCESS)) remove(this.file(name).path)
  }
}
