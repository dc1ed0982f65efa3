import { join } from 'node:path'
import * as z from 'zod'
import type { Environment } from '#config/settings.ts'
import type { ModelUse } from '../client.ts'
import { lastEntryIn } from '../common/last-entry.ts'
import { timeSchema } from '../common/usage-files.ts'
import { codexFolder } from './paths.ts'
import { findRollout } from './usage.ts'

const entrySchema = z
  .object({ timestamp: timeSchema, payload: z.object({ model: z.string() }) })
  .transform(({ timestamp, payload }) => ({ name: payload.model, at: timestamp }))

export function lastModel(id: string, env: Environment): ModelUse | undefined {
  return lastEntryIn(
    findRollout(join(codexFolder(env), 'sessions'), id),
    '"type":"turn_context"',
    entrySchema,
  )
}
