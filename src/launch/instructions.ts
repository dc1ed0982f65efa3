import { dirname } from 'node:path'
import { userPath } from '#config/settings.ts'
import { readUserFile } from '#config/user-file.ts'
import { Fault } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'
import { readText } from '#store/disk/files.ts'

/** Codex takes them on its command line, which reaches tmux in one variable of at most 128 KiB, escaped and twice over. */
const MOST_BYTES = 24 * 1024

export function instructionsPath({ settings }: Context, typed: string): string {
  return userPath(typed, dirname(settings.registryPath))
}

/** The text of an agent's `instructions`. They may hold its user's limits, so a file that cannot be used stops the launch. */
export function instructionsOf(context: Context, name: string): string | undefined {
  const typed = context.config().agents.get(name)?.instructions
  if (typed === undefined) return undefined
  const path = instructionsPath(context, typed)
  const text = readInstructions(path)
  if (text !== undefined) return text || undefined
  throw new Fault(
    'config',
    `${name}'s instructions, ${path}, are not there. Put the file back, or run: agent-hq config unset agents.${name}.instructions`,
  )
}

/** Undefined if there is no such file. */
export function readInstructions(path: string): string | undefined {
  const text = readUserFile(path, 1024 * 1024)
    ?.text.replace(/\r\n?/g, '\n')
    .trim()
  if (text === undefined || Buffer.byteLength(text) <= MOST_BYTES) return text
  throw new Fault(
    'config',
    `${path} is over ${MOST_BYTES / 1024} KiB, which is too long for instructions. Shorten it, and have it name the files to read for the rest.`,
  )
}

/** Whether they differ from those of its last launch. Call it before the next is planned. */
export function hasOtherInstructions(context: Context, name: string): boolean {
  return instructionsOf(context, name) !== readText(context.launches.instructionsFile(name))
}
