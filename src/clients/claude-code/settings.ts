import { existsSync, readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { parse } from 'jsonc-parser'
import * as z from 'zod'
import { type Environment, variable } from '#config/settings.ts'

/** Each of these turns Claude Code's channels off. */
const CHANNEL_SWITCHES = [
  'DISABLE_TELEMETRY',
  'CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC',
  'CLAUDE_CODE_USE_BEDROCK',
  'CLAUDE_CODE_USE_VERTEX',
  'CLAUDE_CODE_USE_FOUNDRY',
]

const MANAGED_FOLDERS: Partial<Record<NodeJS.Platform, string>> = {
  darwin: '/Library/Application Support/ClaudeCode',
  win32: 'C:\\Program Files\\ClaudeCode',
}

const settingsSchema = z.object({
  crossSessionInbound: z.unknown().optional(),
  env: z.record(z.string(), z.unknown()).optional().catch(undefined),
})

export function claudeFolder(env: Environment): string {
  return variable(env, 'CLAUDE_CONFIG_DIR') ?? join(homedir(), '.claude')
}

/** The settings files that apply in a project. One that cannot be read is Claude Code's to complain of. */
function settingsIn(
  env: Environment,
  project: string,
): ({ path: string } & z.infer<typeof settingsSchema>)[] {
  const paths = [
    join(MANAGED_FOLDERS[process.platform] ?? '/etc/claude-code', 'managed-settings.json'),
    join(project, '.claude', 'settings.local.json'),
    join(project, '.claude', 'settings.json'),
    join(claudeFolder(env), 'settings.json'),
  ]
  return [...new Set(paths)].flatMap((path) => {
    try {
      return { path, ...settingsSchema.parse(parse(readFileSync(path, 'utf8').trimStart())) }
    } catch {
      return []
    }
  })
}

/** A session with either value does not act on a message from outside. */
const UNWELCOME = /^(refuse|hold)$/

/** The file that tells Claude Code to refuse or hold messages from outside its session, if one does. */
export function refusingFile(env: Environment, project: string): string | undefined {
  return settingsIn(env, project).find(({ crossSessionInbound }) =>
    UNWELCOME.test(String(crossSessionInbound)),
  )?.path
}

/** Whether `--settings` on Claude Code's command line does the same. It takes JSON or a file. */
export function refusesByFlag(args: readonly string[]): boolean {
  const values = args.flatMap((arg, i) =>
    args[i - 1] === '--settings' ? arg : (/^--settings=(.*)/s.exec(arg)?.[1] ?? []),
  )
  return values.some((value) => {
    const text = existsSync(value) ? readFileSync(value, 'utf8') : value
    return UNWELCOME.test(String(parse(text.trimStart())?.crossSessionInbound))
  })
}

/** The variables that turn channels off, each with where it is set. */
export function channelBlockers(env: Environment, project: string): string[] {
  const sources = [{ path: 'the environment', env }, ...settingsIn(env, project)]
  return sources.flatMap(({ path, env: values = {} }) =>
    CHANNEL_SWITCHES.filter((key) => !/^(|0|false)$/i.test(String(values[key] ?? ''))).map(
      (key) => `${key} in ${path}`,
    ),
  )
}
