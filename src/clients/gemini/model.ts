import { statSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import * as z from 'zod'
import { type Environment, variable } from '#config/settings.ts'
import { listFolder } from '#store/disk/files.ts'
import type { ModelUse } from '../client.ts'
import { lastEntryIn } from '../common/last-entry.ts'
import { timeSchema } from '../common/usage-files.ts'

const entrySchema = z
  .object({ timestamp: timeSchema, model: z.string() })
  .transform(({ timestamp, model }) => ({ name: model, at: timestamp }))

/** A session can have several chat files, each named after the start of its id. */
export function lastModel(id: string, env: Environment): ModelUse | undefined {
  const projects = join(variable(env, 'GEMINI_CLI_HOME') ?? homedir(), '.gemini', 'tmp')
  return listFolder(projects)
    .filter((name) => statSync(join(projects, name), { throwIfNoEntry: false })?.isDirectory())
    .map((name) => join(projects, name, 'chats'))
    .flatMap((chats) => listFolder(chats).map((file) => join(chats, file)))
    .filter((path) => path.endsWith(`-${id.slice(0, 8)}.jsonl`))
    .flatMap((path) => lastEntryIn(path, '"type":"gemini"', entrySchema) ?? [])
    .sort((a, b) => b.at - a.at)[0]
}
