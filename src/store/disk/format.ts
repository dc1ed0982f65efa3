import { basename, dirname, join } from 'node:path'
import type * as z from 'zod'
import { errorCode, Fault } from '#core/refusal.ts'
import { listFolder, makeFolder, move, writePrivate } from './files.ts'

/** A stored format. Every record on disk starts with its `version`. */
export interface Format<T> {
  readonly version: number
  readonly schema: z.ZodType<T>
}

export class NewerFormat extends Fault {
  constructor(path: string, version: number) {
    super(
      'config',
      `${path} was written by a newer Agent HQ (format ${version}) and is left untouched. Update Agent HQ to use it.`,
    )
  }
}

export function encode<T extends object>(format: Format<T>, value: T): string {
  return `${JSON.stringify({ version: format.version, ...value })}\n`
}

/** Undefined for a damaged record. Throws for one from a newer release. */
export function decode<T>(format: Format<T>, text: string, path: string): T | undefined {
  let record: { version?: unknown } | null
  try {
    record = JSON.parse(text.trimStart())
  } catch {
    return undefined
  }
  if (typeof record?.version !== 'number') return undefined
  if (record.version > format.version) throw new NewerFormat(path, record.version)
  return format.schema.safeParse(record).data
}

/** A new place in `damaged/` for a file that cannot be read. It is kept for a person to look at. */
export function damagedPath(home: string, path: string): string {
  makeFolder(join(home, 'damaged'))
  return join(home, 'damaged', `${Date.now()}-${basename(path)}`)
}

/** False if it was already gone. */
export function setAside(home: string, path: string): boolean {
  const place = damagedPath(home, path)
  try {
    return move(path, place)
  } catch (error) {
    if (errorCode(error) !== 'EACCES') throw error
    // Another user's folder can be renamed where it lies, but not moved to a different one.
    const hidden = join(dirname(path), `.${basename(place)}.damaged`)
    const moved = move(path, hidden)
    if (moved) writePrivate(place, `It could not be moved here, and is now ${hidden}\n`)
    return moved
  }
}

export function damagedFiles(home: string): string[] {
  return listFolder(join(home, 'damaged')).map((file) => join(home, 'damaged', file))
}
