import { randomUUID } from 'node:crypto'
import { fsyncSync, linkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as z from 'zod'
import { errorCode, Fault } from '#core/refusal.ts'
import { inFolder, listFolder, readText, remove, syncFolder, withFile } from './disk/files.ts'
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
  /** Undefined if it has been cleared away since it was found. `version` then knows of a later one. */
  content(version: Version): Promise<string | undefined>
  /** Of all who add one number, only one gets true. */
  add(version: Version, content: string): Promise<boolean>
  /** Removes every version before this one, with its text. */
  purgeBefore(version: Version): Promise<void>
}

function damaged(path: string): Fault {
  return new Fault('storage', `${path} is damaged. Delete it to go back to the version before.`)
}

/** A version that is being written: `<number>.<random>.tmp`. Earlier releases leave the number out. */
const DRAFT: RegExp = /^(?:(\d+)\.)?[^.]+\.tmp$/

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

  version(name: string, number?: number): Version | undefined {
    if (number !== undefined) return this.open(name, number)
    // Between the listing and the opening, others can add enough versions to clear that one away.
    for (let tried: number | undefined; ; ) {
      const latest = this.numbers(name).at(-1)
      if (latest === undefined) return undefined
      if (latest === tried) throw damaged(this.pathOf(name, String(latest)))
      const found = this.open(name, latest)
      if (found) return found
      tried = latest
    }
  }

  private open(name: string, number: number): Version | undefined {
    const path = this.pathOf(name, String(number))
    const [first] = linesFrom(path, 0)
    const head = first && decode(FORMAT, first.line, path)
    if (first && !head) throw damaged(path)
    return head && { ...head, name, number }
  }

  async content({ name, number }: Version): Promise<string | undefined> {
    const whole = readText(this.pathOf(name, String(number)))
    return whole?.slice(whole.indexOf('\n') + 1)
  }

  /**
   * Needs no lock: of all who make one number, the system lets one link its file. A number is free again once
   * its version has been cleared away, so the drafts for it are removed first, and a writer that slept that
   * long has nothing to link.
   */
  async add({ name, number, ...head }: Version, content: string): Promise<boolean> {
    const draft = this.pathOf(name, `${number}.${randomUUID()}.tmp`)
    try {
      inFolder(this.pathOf(name), () =>
        withFile(draft, 'wx', (fd) => {
          writeFileSync(fd, encode(FORMAT, head) + content)
          fsyncSync(fd)
        }),
      )
      if ((this.numbers(name).at(-1) ?? 0) >= number) return false
      linkSync(draft, this.pathOf(name, String(number)))
      syncFolder(this.pathOf(name))
      const oldest = (this.numbers(name).at(-1) ?? 0) - KEPT_VERSIONS + 1
      // An earlier release leaves drafts alone. If only such writers passed this one, it may have linked into a gap.
      if (number < oldest && remove(draft)) return false
      this.removeDrafts(name, (other) => other !== undefined && other <= number)
      this.removeVersions(name, oldest)
      return true
    } catch (error) {
      if (errorCode(error) === 'EEXIST' || errorCode(error) === 'ENOENT') return false
      throw error
    } finally {
      remove(draft)
    }
  }

  async purgeBefore({ name, number }: Version): Promise<void> {
    this.removeDrafts(name, (other = 0) => other <= number)
    this.removeVersions(name, number)
    syncFolder(this.pathOf(name))
  }

  private removeDrafts(name: string, isOver: (number: number | undefined) => boolean): void {
    for (const file of listFolder(this.pathOf(name))) {
      const [isDraft, number] = DRAFT.exec(file) ?? []
      if (isDraft && isOver(number ? Number(number) : undefined)) remove(this.pathOf(name, file))
    }
  }

  private removeVersions(name: string, before: number): void {
    for (const old of this.numbers(name)) if (old < before) remove(this.pathOf(name, String(old)))
  }
}
