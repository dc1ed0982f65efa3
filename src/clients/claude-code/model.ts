import { stripVTControlCharacters } from 'node:util'
import * as z from 'zod'
import type { Environment } from '#config/settings.ts'
import type { ModelUse } from '../client.ts'
import { lastEntryIn } from '../common/last-entry.ts'
import { timeSchema } from '../common/usage-files.ts'
import { transcriptOf } from './conversation.ts'
import { claudeFolder } from './settings.ts'

const SET = '<local-command-stdout>Set model to '

/** The client records an API error as a response of the model `<synthetic>`. */
const answeredSchema = z.object({ model: z.string().regex(/^\w/) }).transform(({ model }) => model)

const chosenSchema = z
  .object({ content: z.string().startsWith(SET) })
  .transform(({ content }) =>
    stripVTControlCharacters(content.slice(SET.length)).replace(/`|( and saved| for this|<\/).*/gs, ''),
  )

const entrySchema = z
  .object({
    timestamp: timeSchema,
    isSidechain: z.literal(false).optional(),
    message: z.union([answeredSchema, chosenSchema]),
  })
  .transform(({ timestamp, message }) => ({ name: message, at: timestamp }))

export function lastModel(id: string, env: Environment): ModelUse | undefined {
  const path = transcriptOf({ folder: claudeFolder(env), id })
  return lastEntryIn(path, new RegExp(`"role":"assistant"|${SET}`), entrySchema)
}
