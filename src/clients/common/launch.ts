import { basename, join } from 'node:path'
import { splitSecrets, VARIABLES_FILE } from '#config/launch-variables.ts'
import type { Environment } from '#config/settings.ts'
import { canonicalName, quote } from '#core/names.ts'
import { Fault } from '#core/refusal.ts'
import { remove, writeAtomically } from '#store/disk/files.ts'
import type { Client, ServerCommand, WiringRequest } from '../client.ts'
import { CLIENTS } from '../list.ts'
import { outsideSession } from '../shell.ts'
import { type Companion, WITH_COMPANION } from './companion.ts'
import { ConfigFile, filesOf } from './config-file.ts'
import { findProgram } from './server-command.ts'

export interface LaunchRequest {
  readonly name: string
  /** A program, with or without arguments. */
  readonly command: string
  readonly args: readonly string[]
  readonly server: ServerCommand
  readonly channel: boolean
  readonly hooks: boolean
  readonly detached: boolean
  readonly home: string
  readonly doorbell: string | undefined
  readonly project: string
  readonly env: Environment
  /** Where the secrets that its server needs are written. */
  readonly variablesFile: string
  readonly instructions: WiringRequest['instructions']
  warn(problem: string): void
}

export interface Launch {
  readonly program: string
  readonly args: readonly string[]
  readonly env: Environment
}

/** The command line and environment that run a client as an agent. It writes the files that those name. */
export function planLaunch(request: LaunchRequest): Launch {
  const [program, ...own] = commandWords(request.command, request.env)
  const { name, doorbell } = request
  const args = [...own, ...request.args]
  const client = clientRunBy(program)
  if (client && !client.wire) checkSetUp(client, request)
  const carried = client?.carried?.((file) => variablesIn(client, request, file), request.warn) ?? {}
  const { open, secret } = splitSecrets({ ...outsideSession(request.env), ...carried })
  const env: Record<string, string | undefined> = { ...open, [VARIABLES_FILE]: undefined }
  if (env.AGENT_HQ_NAME) delete env.AGENT_HQ_PORT
  // This one is the client's own business if the user's shell has it, and ours if only our entry does.
  if (carried.TELEGRAM_BOT_TOKEN) env.TELEGRAM_BOT_TOKEN = splitSecrets(request.env).open.TELEGRAM_BOT_TOKEN
  const secrets = JSON.stringify({ TELEGRAM_BOT_TOKEN: carried.TELEGRAM_BOT_TOKEN, ...secret })
  if (secrets === '{}') remove(request.variablesFile)
  else writeAtomically(request.variablesFile, secrets)
  const variables = {
    ...request.server.env,
    AGENT_HQ_NAME: name,
    ...(doorbell && { AGENT_HQ_DOORBELL: doorbell }),
    ...(secrets !== '{}' && { [VARIABLES_FILE]: request.variablesFile }),
  }
  if (request.instructions && !client?.wire)
    request.warn(
      `it is not known how ${basename(program)} takes instructions for one launch, so ${name} starts without them.`,
    )
  const wiring = client?.wire?.({ ...request, args, server: { ...request.server, env: variables } })
  const launch = {
    program,
    args: [...(wiring?.args ?? []), ...args],
    env: { ...env, ...variables, ...wiring?.env },
  }
  if (!wiring?.companion) return launch
  const companion: Companion = { ...wiring.companion, argsWithout: wiring.args }
  const [entry = ''] = request.server.args
  return {
    ...launch,
    program: request.server.command,
    args: [entry, WITH_COMPANION, '--', JSON.stringify(companion), program, ...args],
  }
}

export function clientRunBy(program: string): Client | undefined {
  return CLIENTS.find(({ programs }) => programs?.includes(basename(program).replace(/\.(exe|cmd)$/i, '')))
}

/** Splits at spaces outside quotes. No shell is involved, so nothing else is special. */
export function commandWords(command: string, env: Environment): [string, ...string[]] {
  const words = findProgram(command, env)
    ? [command]
    : (command.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map((word) =>
        word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'),
      )
  const [name = '', ...args] = words
  const program = name && findProgram(name, env)
  if (program) return [program, ...args]
  throw new Fault(
    'config',
    `the program ${quote(name)} was not found. Install it, or give its path with --command.`,
  )
}

function checkSetUp(client: Client, { name, project, env }: LaunchRequest): void {
  const { id, title } = client
  const configuration = client.configuration(env)
  const entry = filesOf(configuration, project)
    .map((path) => new ConfigFile(path, configuration).entry())
    .findLast(Boolean)
  if (!entry)
    throw new Fault(
      'config',
      `${title} cannot be given a server for one launch. Run \`agent-hq setup ${id}\` first.`,
    )
  const fixed = canonicalName(String(entry.env?.AGENT_HQ_NAME ?? name))
  if (fixed === name) return
  throw new Fault(
    'config',
    `${title} is set up to be "${fixed}". Start that agent, or run \`agent-hq setup ${id} --project --name ${name}\` here.`,
  )
}

function variablesIn(
  client: Client,
  { env, project }: LaunchRequest,
  file: 'user' | 'project',
): Record<string, unknown> {
  const configuration = client.configuration(env)
  const path = file === 'user' ? configuration.userFile : join(project, configuration.projectFile ?? '')
  return new ConfigFile(path, configuration).entry()?.env ?? {}
}
