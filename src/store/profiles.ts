import { existsSync } from 'node:fs'
import { join } from 'node:path'
import * as z from 'zod'
import { jsonNames, remove } from './disk/files.ts'
import { formatOf, SharedJson } from './disk/shared-json.ts'

const profileSchema = z.looseObject({
  status: z.string().optional(),
  /** A `-2` name that nobody chose. */
  madeUp: z.boolean().optional(),
  project: z.string().optional(),
  /** The folder that the name was made from. */
  folder: z.string().optional(),
  /** What was mounted there, if anything was. */
  source: z.string().optional(),
  /** Unread mail up to this id has been reported as stuck. */
  stuckThrough: z.string().optional(),
  /** Its last known Claude Code conversation. */
  claude: z.object({ folder: z.string(), id: z.string() }).optional(),
  activeAt: z.number().optional(),
})

export type Profile = z.infer<typeof profileSchema>

/** The agents that have run here, so that mail can be queued for them while they are stopped. */
export class Profiles {
  constructor(private readonly home: string) {}

  private file(name: string): SharedJson<Profile> {
    return new SharedJson(this.home, `known/${name}.json`, formatOf(profileSchema, {}, { disposable: true }))
  }

  names(): string[] {
    return jsonNames(join(this.home, 'known'))
  }

  has(name: string): boolean {
    return existsSync(this.file(name).path)
  }

  read(name: string): Profile {
    return this.file(name).read()
  }

  merge(name: string, changes: Profile): Promise<void> {
    return this.file(name).modify((profile) => ({ ...profile, ...changes }))
  }

  forget(name: string): boolean {
    return remove(this.file(name).path)
  }
}
