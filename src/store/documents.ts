import { randomUUID } from 'node:crypto'
import { linkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as z from 'zod'
import { errorCode, Fault } from '#core/refusal.ts'
import { inFolder, listFolder, PRIVATE_FILE, readText, remove, syncFile, syncFolder } from './disk/files.ts'
import { decode, encode, type Format } from './disk/format.ts'
import { linesFrom } from './disk/lines.ts'

export const KEPT_VERSIONS: number = 50

export const headSchema = z.object({
  author: z.string(),
  ts: z.string(),
  bytes: z.number(),
  deleted: z.literal(true).optional(),
})

type Head = z.infer<typeof headSchema>

export interface Version extends Head {
  readonly name: string
  readonly number: number
}

const FORMAT: Format<Head> = { version: 1, schema: headSchema }

/** Shared texts, each with its last versions. */
export interface DocumentStore {
  names(): string[]
  /** The latest, unless a number is given. */
  version(name: string, number?: number): Version | undefined
  content(version: Version): Promise<string | undefined>
  /** Of all who add one number, only one gets true. */
  add(version: Version, content: string): Promise<boolean>
}

/** On one machine: a file a version, with a line of JSON and then the text. A file never changes once it is there. */
export class Documents implements DocumentStore {
  private readonly folder: string

  constructor(home: string) {
    this.folder = join(home, 'team', 'documents')
  }

  private pathOf(name: string, file: string = ''): string {
    return join(this.folder, encodeURIComponent(name), file)
  }

  private numbers(name: string): number[] {
    return listFolder(this.pathOf(name))
      .filter((file) => /^\d+$/.test(file))
      .map(Number)
      .sort((a, b) => a - b)
  }

  names(): string[] {
    return listFolder(this.folder)
      .filter((file) => !file.startsWith('.'))
      .map(decodeURIComponent)
      .sort()
  }

  version(name: string, number: number | undefined = this.numbers(name).at(-1)): Version | undefined {
    const path = this.pathOf(name, String(number))
    const [first] = linesFrom(path, 0)
    const head = first && decode(FORMAT, first.line, path)
    if (first && !head)
      throw new Fault('storage', `${path} is damaged. Delete it to go back to the version before.`)
    return head && number !== undefined ? { ...head, name, number } : undefined
  }

  async content({ name, number }: Version): Promise<string | undefined> {
    const whole = readText(this.pathOf(name, String(number)))
    return whole?.slice(whole.indexOf('\n') + 1)
  }

  /** Needs no lock: of all who make one number, the system lets one link its file. */
  async add({ name, number, ...head }: Version, content: string): Promise<boolean> {
    const aside = this.pathOf(name, `${randomUUID()}.tmp`)
    const path = this.pathOf(name, String(number))
    try {
      inFolder(this.pathOf(name), () =>
        writeFileSync(aside, encode(FORMAT, head) + content, { mode: PRIVATE_FILE }),
      )
      syncFile(aside)
      linkSync(aside, path)
    } catch (error) {
      if (errorCode(error) === 'EEXIST') return false
      throw error
    } finally {
      remove(aside)
    }
    syncFolder(this.pathOf(name))
    const numbers = this.numbers(name)
    const oldest = (numbers.at(-1) ?? 0) - KEPT_VERSIONS + 1
    for (const old of numbers) if (old < oldest) remove(this.pathOf(name, String(old)))
    // A writer that slept for that many versions found its number free only because it had been cleared away.
    return number >= oldest
  }
}
