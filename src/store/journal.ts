import { fstatSync, fsyncSync, readSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { type Entry, entrySchema } from '#core/journal-entry.ts'
import { iso } from '#core/time.ts'
import { inFolder, listFolder, remove, withFile } from './disk/files.ts'
import { decode, encode, type Format } from './disk/format.ts'
import { linesBackward, linesFrom, NEWLINE } from './disk/lines.ts'
import { watchFolder } from './disk/watch-folder.ts'

export const ENTRY_FORMAT: Format<Entry> = { version: 1, schema: entrySchema }

const SEQUENCE = /^\{"version":\d+,"sequence":(\d+)/

/** Bytes read of each day's file. Every day is tracked, because a clock set back writes to an earlier one. */
export type Position = Readonly<Record<string, number>>

/** Where one line starts. */
export interface Place {
  readonly day: string
  readonly offset: number
}

export interface JournalLine {
  /** Undefined for a torn line, or a kind of entry that this release does not know. */
  readonly entry: Entry | undefined
  readonly after: Position
  readonly place: Place
  /** Its number in the fleet's stream, if it came from there. */
  readonly sequence: number | undefined
}

function dayOf(ts: string): string {
  return ts.slice(0, 10)
}

/** What happened, in append-only files of JSON Lines, one for each UTC day. */
export class Journal {
  private readonly folder: string

  constructor(home: string) {
    this.folder = join(home, 'journal')
  }

  private pathOf(day: string): string {
    return join(this.folder, `${day}.jsonl`)
  }

  private days(): string[] {
    return listFolder(this.folder)
      .filter((file) => /^\d{4}-\d\d-\d\d\.jsonl$/.test(file))
      .map(dayOf)
      .sort()
  }

  /** Needs no lock: the system keeps one appending write in one piece. */
  append(entry: Entry, { durable, sequence }: { durable?: boolean; sequence?: number } = {}): void {
    const line = encode<Entry>(ENTRY_FORMAT, sequence ? Object.assign({ sequence }, entry) : entry)
    inFolder(this.folder, () =>
      withFile(this.pathOf(dayOf(entry.ts)), 'a+', (fd) => {
        writeFileSync(fd, isTorn(fd) ? `\n${line}` : line)
        if (durable) fsyncSync(fd)
      }),
    )
  }

  /** Newest first. `holding` skips lines without that text unparsed, and `since` skips earlier days. */
  *backward({
    holding = '',
    since = 0,
  }: {
    holding?: string | RegExp
    since?: number
  } = {}): Generator<Entry> {
    for (const day of this.days().reverse()) {
      if (day < dayOf(iso(since))) return
      for (const line of linesBackward(this.pathOf(day), holding)) {
        const entry = decode(ENTRY_FORMAT, line, this.pathOf(day))
        if (entry) yield entry
      }
    }
  }

  end(): Position {
    const sizeOf = (day: string): number => statSync(this.pathOf(day), { throwIfNoEntry: false })?.size ?? 0
    return Object.fromEntries(this.days().map((day) => [day, sizeOf(day)]))
  }

  /** Everything after a position, oldest first. */
  *after(position: Position): Generator<JournalLine> {
    const sizes = Object.entries(this.end())
    // A file shorter than what was read of it has been replaced, so it is read from its start.
    const offsetIn = (day: string, size: number): number =>
      (position[day] ?? 0) > size ? 0 : (position[day] ?? 0)
    let after: Position = Object.fromEntries(sizes.map(([day, size]) => [day, offsetIn(day, size)]))
    for (const [day, size] of sizes) {
      if (after[day] === size) continue
      for (const { line, end } of linesFrom(this.pathOf(day), after[day] ?? 0)) {
        const place = { day, offset: after[day] ?? 0 }
        after = { ...after, [day]: end }
        const sequence = Number(SEQUENCE.exec(line)?.[1]) || undefined
        yield { entry: decode(ENTRY_FORMAT, line, this.pathOf(day)), after, place, sequence }
      }
    }
  }

  /** Undefined once its day has been pruned. */
  at({ day, offset }: Place): Entry | undefined {
    const [first] = linesFrom(this.pathOf(day), offset)
    return first && decode(ENTRY_FORMAT, first.line, this.pathOf(day))
  }

  /** Removes the days that ended before a time. */
  prune(before: number): void {
    for (const day of this.days()) if (day < dayOf(iso(before))) remove(this.pathOf(day))
  }

  watch(changed: () => void): () => void {
    return watchFolder(this.folder, changed)
  }
}

/** Whether a crash or a full disk left half a line, which would spoil the next one too. */
function isTorn(fd: number): boolean {
  const last = Buffer.alloc(1)
  for (let size = fstatSync(fd).size; size > 0; ) {
    readSync(fd, last, 0, 1, size - 1)
    if (last[0] === NEWLINE) return false
    const seen = size
    // Another process's long line shows a page at a time while it is being written.
    size = fstatSync(fd).size
    if (size === seen) return true
  }
  return false
}
