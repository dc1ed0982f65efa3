import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { parseEnv } from 'node:util'
import * as z from 'zod'
import type { Environment } from '#config/settings.ts'
import { Fault } from '#core/refusal.ts'
import { digest } from '#core/secret.ts'
import type { Host } from '#launch/host.ts'
import { readText } from '#store/disk/files.ts'
import { formatOf, SharedJson } from '#store/disk/shared-json.ts'
import { launchd } from './launchd.ts'
import type { Manager } from './manager.ts'
import { systemd } from './systemd.ts'

const schema = z.object({
  variables: z.record(z.string(), z.string()).optional(),
  /** The paths of Node and of `cli.js`. */
  programs: z.array(z.string()).optional(),
  /** The socket of an SSH agent that belongs to one login, and so is not in the service's file. */
  loginSshAgent: z.string().optional(),
})

/** What the service was installed with. */
export function installRecord(home: string): SharedJson<z.infer<typeof schema>> {
  return new SharedJson(home, 'service.json', formatOf(schema, {}))
}

/** The file of the variables that the user adds, and those that it holds. */
export function addedVariables(home: string): { file: string; variables: Environment } {
  const file = join(home, 'service.env')
  return { file, variables: parseEnv(readText(file) ?? '') }
}

export function hasManager(): boolean {
  return process.platform === 'darwin' || process.platform === 'linux'
}

export function managerOf({ context, env }: Host): Manager {
  const { home } = context.settings
  const name = home === join(homedir(), '.agent-hq') ? 'agent-hq' : `agent-hq-${digest(home, 8)}`
  if (process.platform === 'darwin') return launchd(name, env, join(home, 'supervisor.log'))
  if (process.platform === 'linux') return systemd(name, env)
  const remedy =
    process.platform === 'win32'
      ? 'On Windows, install Agent HQ inside WSL.'
      : 'Have this system run `agent-hq supervise` in its own way.'
  throw new Fault('not_allowed', `a service needs systemd or launchd. ${remedy}`)
}

/** The variables that the service has, and the files without which it cannot start. Undefined if it is not installed. */
export function serviceEnvironment(
  home: string,
): { env: Environment; secrets: string; needs: readonly string[] } | undefined {
  const record = installRecord(home)
  if (!existsSync(record.path)) return undefined
  const [{ variables, programs = [] }, added] = [record.read(), addedVariables(home)]
  return { env: { ...added.variables, ...variables }, secrets: added.file, needs: [...programs, added.file] }
}
