import type * as z from 'zod'
import { linesBackward } from '#store/disk/lines.ts'

/** One turn's tool results can be long. */
const LOOK_BACK_BYTES = 8 * 1024 * 1024

/** From the last line of a client's record that holds `needle` and fits the schema. */
export function lastEntryIn<Entry>(
  path: string | undefined,
  needle: string | RegExp,
  schema: z.ZodType<Entry>,
  lookBackBytes: number = LOOK_BACK_BYTES,
): Entry | undefined {
  for (const line of path ? linesBackward(path, needle, lookBackBytes) : []) {
    try {
      return schema.parse(JSON.parse(line))
    } catch {
      // It only quotes the needle, or is still being written.
    }
  }
  return undefined
}
