import { fstatSync, type Stats, statSync } from 'node:fs'
import { errorCode } from '#core/refusal.ts'
import { iso } from '#core/time.ts'
import { withFile } from '../disk/files.ts'
import { readAt } from '../disk/lines.ts'
import { reachedAt } from '../journal-position.ts'

// A day's index says in which blocks of its file each term may be. A line belongs to the block that has its
// newline. The index is an array of doubles: the header, where each bucket starts, and then the buckets. A
// bucket holds postings, each a term's hash and a block's number in one double.

export const VERSION = 1
export const BLOCK_BYTES: number = 32 * 1024
export const BUCKETS = 1024
/** A hash takes 32 of a double's 53 bits. */
export const BLOCKS: number = 2 ** 21
export const HEADER_LENGTH = 6
export const FIRST_POSTING: number = HEADER_LENGTH + BUCKETS + 1
const WIDTH = Float64Array.BYTES_PER_ELEMENT

/** Reading this much costs less than writing a day's index again. */
export const MOST_UNINDEXED_BYTES: number = 256 * 1024

export interface DayFiles {
  readonly day: string
  readonly source: string
  readonly index: string
}

export interface Header {
  /** The lines before this offset are in the index. */
  readonly covered: number
  /** Where each bucket starts, and where the last one ends. */
  readonly starts: Float64Array
}

/** FNV-1a. */
export function hashOf(term: string): number {
  let hash = 0x811c9dc5
  for (let at = 0; at < term.length; at++) hash = Math.imul(hash ^ term.charCodeAt(at), 0x01000193)
  return hash >>> 0
}

export function bucketOf(hash: number): number {
  return (hash ^ (hash >>> 16)) & (BUCKETS - 1)
}

export function readNumbers(fd: number, start: number, end: number): Float64Array {
  const numbers = new Float64Array(end - start)
  new Uint8Array(numbers.buffer).set(readAt(fd, start * WIDTH, numbers.byteLength))
  return numbers
}

/** Undefined if the index is damaged, or no longer describes the day's file. */
function headerOf(fd: number, { day, source }: DayFiles, now: Stats): Header | undefined {
  const numbers = readNumbers(fd, 0, FIRST_POSTING)
  const [version, covered = 0, mark, ino, size = 0, ctimeMs] = numbers
  const starts = numbers.subarray(HEADER_LENGTH)
  const isWhole =
    version === VERSION &&
    starts.every((start, bucket) => start >= (starts[bucket - 1] ?? FIRST_POSTING)) &&
    starts[BUCKETS] === fstatSync(fd).size / WIDTH &&
    Number.isInteger(covered) &&
    covered <= size
  if (!isWhole || ino !== now.ino) return undefined
  if (size === now.size && ctimeMs === now.ctimeMs) return { covered, starts }
  // Only a day that is not over is trusted to have merely grown, and only if its lines have not moved.
  // So an id or a name that is changed by hand in today's file, at the same length while agents append, goes unseen.
  if (size >= now.size || day < iso(Date.now()).slice(0, 10)) return undefined
  const there = reachedAt(source, covered)
  return there.offset === covered && there.mark === mark ? { covered, starts } : undefined
}

/** Undefined if the day has no index that fits its file. */
export function readIndex<T>(files: DayFiles, use: (fd: number, header: Header) => T): T | undefined {
  try {
    const stat = statSync(files.source)
    if (stat.size <= MOST_UNINDEXED_BYTES) return undefined
    return withFile(files.index, 'r', (fd) => {
      const header = headerOf(fd, files, stat)
      return header && use(fd, header)
    })
  } catch (error) {
    return unlessSystemError(error)
  }
}

/** Without an index the journal is only slower to read, so a full disk or a bad file is no error here. */
export function unlessSystemError(error: unknown): undefined {
  if (!(errorCode(error) && error instanceof Error && 'syscall' in error)) throw error
  return undefined
}
