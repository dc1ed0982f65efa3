import * as z from 'zod'
import type { Environment } from '#config/settings.ts'
import { linesBackward } from '#store/disk/lines.ts'
import { lastEntryIn } from '../common/last-entry.ts'
import { transcriptOf } from './conversation.ts'
import { claudeFolder } from './settings.ts'

// A resumed conversation gets its last mode back, and the model of its last response, unless a flag says otherwise.

const MODEL_SET = '"content":"<local-command-stdout>Set model to '
const MODEL_COMMAND = '"content":"<command-name>/model<'
const BYPASS = 'bypassPermissions'

/** The entry for the mode is written when the client exits in order. After a kill only the last prompt has the true one. */
const modeSchema = z
  .object({
    type: z.enum(['permission-mode', 'user']),
    isSidechain: z.literal(false).optional(),
    permissionMode: z.string().regex(/^\w+$/),
  })
  .transform(({ permissionMode }) => permissionMode)

const planExitSchema = z
  .object({ attachment: z.object({ type: z.literal('plan_mode_exit') }) })
  .transform(() => 'left plan mode')

function lastMode(transcript: string | undefined): string | undefined {
  const last = (needle: string | RegExp, schema: z.ZodType<string>): string | undefined =>
    lastEntryIn(transcript, needle, schema, Number.POSITIVE_INFINITY)
  const mode = last('"permissionMode":"', modeSchema)
  if (mode !== 'plan') return mode
  // An approved plan ends that mode in the middle of a turn. The next is not recorded, so it is the one that asks most.
  const newest = last(/"permissionMode":"|"plan_mode_exit"/, modeSchema.or(planExitSchema))
  return newest === mode ? mode : 'default'
}

/** A flag for the mode or the model, or what takes its place if the conversation has chosen another since. */
export function unlessChosenSince(words: readonly string[], id: string, env: Environment): readonly string[] {
  const [option, value] = words.join('=').split('=')
  const transcript = (): string | undefined => transcriptOf({ folder: claudeFolder(env), id })
  const newest = (holding: string | RegExp): Iterable<string> => {
    const path = transcript()
    return path ? linesBackward(path, holding, Number.POSITIVE_INFINITY) : []
  }
  if (option === '--model') {
    const [wasSet] = newest(MODEL_SET)
    if (!wasSet) return words
    // If no response has come since, only the command knows the model. One chosen from the menu is not named there.
    const [last, before] = newest(new RegExp(`${MODEL_SET}|${MODEL_COMMAND}|"role":"assistant"`))
    const typed = last === wasSet && /<command-args>(\w[\w.:@[\]-]*)</.exec(before ?? '')?.[1]
    return typed ? ['--model', typed] : []
  }
  const given = option === '--dangerously-skip-permissions' ? BYPASS : option === '--permission-mode' && value
  const chosen = given && lastMode(transcript())
  if (!chosen || chosen === given) return words
  // The transcript is no reason to widen a mode this far. And the user may still go back to it with Shift-Tab.
  if (chosen === BYPASS) return []
  return ['--permission-mode', chosen, ...(given === BYPASS ? ['--allow-dangerously-skip-permissions'] : [])]
}
