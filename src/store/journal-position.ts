import { DAY_MS } from '#core/time.ts'
import { lastLines, linesFrom } from './disk/lines.ts'

/**
 * Bytes read of each day's file, under `<day>`, and the mark of that place, under `<day>:mark`. Every day is
 * tracked, because a clock set back writes to an earlier one. Older releases take only numbers here.
 */
export type Position = Readonly<Record<string, number>>

/** How far one file has been read. */
export interface Reached {
  readonly offset: number
  /**
   * Finds the place again after a person has cut lines out: the latest time of day read so far, and a hash of
   * the last line, in one number. Older releases save none.
   */
  readonly mark?: number | undefined
}

export const START: Reached = { offset: 0 }

/** A time of day takes 27 of a number's 53 bits. */
const HASHES = 2 ** 26
const TIME = /"ts":"([^"]{20,30})"/

export function reachedIn(position: Position, day: string): Reached {
  return { offset: position[day] ?? 0, mark: position[`${day}:mark`] }
}

export function positionOf(days: Iterable<readonly [string, Reached]>): Position {
  const position: Record<string, number> = {}
  for (const [day, { offset, mark }] of days) {
    position[day] = offset
    if (mark !== undefined) position[`${day}:mark`] = mark
  }
  return position
}

export function daysIn(position: Position): [string, Reached][] {
  const days = Object.keys(position).filter((key) => !key.endsWith(':mark'))
  return days.map((day) => [day, reachedIn(position, day)])
}

/** FNV-1a of what comes before the text, so that a redaction leaves it the same. */
function hashOf(line: string): number {
  const text = line.indexOf('"text":')
  const end = text === -1 ? line.trimEnd().length : text
  let hash = 0x811c9dc5
  for (let at = 0; at < end; at++) hash = Math.imul(hash ^ line.charCodeAt(at), 0x01000193)
  return hash >>> 6
}

function timeOf(line: string): number {
  return Math.max(0, Date.parse(TIME.exec(line)?.[1] ?? '') || 0) % DAY_MS
}

function timeIn(mark: number): number {
  return Math.floor(mark / HASHES)
}

export function markAfter(line: string, earlier: number = 0): number {
  return Math.max(timeOf(line), timeIn(earlier)) * HASHES + hashOf(line)
}

/** The end of the last line that is finished within that many bytes. */
export function reachedAt(path: string, bytes: number): Reached {
  const { lines, end } = lastLines(path, bytes)
  return end === 0 ? START : { offset: end, mark: lines.reduce((mark, line) => markAfter(line, mark), 0) }
}

/** Whether what was read still ends where it did. `end` is the file's. */
export function isInPlace(path: string, { offset, mark }: Reached, end: Reached): boolean {
  if (mark === undefined) return offset <= end.offset
  const there = offset === end.offset ? end : reachedAt(path, Math.min(offset, end.offset))
  return there.offset === offset && (there.mark ?? 0) % HASHES === mark % HASHES
}

/**
 * Where reading goes on in a file that was edited: after the line that was read last. If that is gone too,
 * at the first line that cannot have been read, because it is later or lies further on than any that was.
 */
export function findAgain(path: string, offset: number, mark: number): Reached {
  let old = START
  let hasMetNew = false
  for (const { line, end } of linesFrom(path, 0)) {
    const isLater = timeOf(line) > timeIn(mark)
    if (!isLater && hashOf(line) === mark % HASHES) return { offset: end, mark }
    hasMetNew ||= isLater || end > offset
    if (!hasMetNew) old = { offset: end, mark: markAfter(line, mark) }
  }
  return old
}
