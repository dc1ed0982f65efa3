import { basename, join } from 'node:path'
import type { Environment } from '#config/settings.ts'
import { nameFromFolder } from '#core/names.ts'
import { Fault } from '#core/refusal.ts'
import type { Client, Configuration, ServerCommand } from '../client.ts'
import { ConfigFile, type ServerEntry } from './config-file.ts'

export interface SetupRequest {
  readonly server: ServerCommand
  /** The folder to write for, in place of the user's own configuration. */
  readonly project: string | undefined
  readonly name: string | undefined
  readonly remove: boolean
}

export interface SetupPlan {
  readonly client: Client
  readonly file: string
  readonly change: 'added' | 'updated' | 'removed' | 'unchanged'
  /** The keys that are set. The user's own, which may hold secrets, are kept and not shown. */
  readonly entry: ServerEntry | undefined
  /** The agent's name, if the entry fixes it. */
  readonly name: string | undefined
  save(): void
}

export function planSetup(client: Client, request: SetupRequest, env: Environment): SetupPlan {
  const configuration = client.configuration(env)
  const config = new ConfigFile(fileFor(client, configuration, request.project), configuration)
  const before = config.entry()
  const name = request.remove ? undefined : nameFor(client, request, before)
  const entry = request.remove ? undefined : ownKeys(configuration, request.server, name)
  const save = config.prepare(entry && merged(before, entry))
  const change = entry ? (before ? 'updated' : 'added') : 'removed'
  return { client, file: config.path, change: save ? change : 'unchanged', entry, name, save: () => save?.() }
}

function fileFor(
  { title }: Client,
  { userFile, projectFile }: Configuration,
  project: string | undefined,
): string {
  if (project === undefined) return userFile
  if (projectFile) return join(project, projectFile)
  throw new Fault('invalid_argument', `${title} has no configuration for a project. Leave out --project.`)
}

function nameFor(
  client: Client,
  { name, project }: SetupRequest,
  before: ServerEntry | undefined,
): string | undefined {
  const earlier = before?.env?.AGENT_HQ_NAME
  const chosen = name ?? (typeof earlier === 'string' ? earlier : undefined)
  if (chosen !== undefined || !client.needsName) return chosen
  return project === undefined ? client.id : nameFromFolder(`${basename(project)}-${client.id}`)
}

function ownKeys(
  { extra }: Configuration,
  { command, args, env }: ServerCommand,
  name: string | undefined,
): ServerEntry {
  const variables = { ...env, ...(name && { AGENT_HQ_NAME: name }) }
  return {
    command,
    args: [...args],
    ...extra,
    ...(Object.keys(variables).length > 0 && { env: variables }),
  }
}

function merged(before: ServerEntry = {}, ours: ServerEntry): ServerEntry {
  const result = { ...before, ...ours, ...(ours.env && { env: { ...before.env, ...ours.env } }) }
  const [theirs, listed] = [before.env_vars, ours.env_vars]
  return Array.isArray(theirs) && Array.isArray(listed)
    ? { ...result, env_vars: [...new Set([...theirs, ...listed])] }
    : result
}
