import { basename, join } from 'node:path'
import type { Environment } from '#config/settings.ts'
import { canonicalName, quote } from '#core/names.ts'
import { explain, Fault } from '#core/refusal.ts'
import { refusesByFlag } from '../claude-code/settings.ts'
import { CODEX_VARIABLES, clientNamed } from '../list.ts'
import { outsideSession } from '../shell.ts'
import { entryIn } from './check-setup.ts'
import { ConfigFile } from './config-file.ts'
import { findProgram, SERVER_NAME, type ServerCommand } from './server-command.ts'

export interface LaunchRequest {
  readonly name: string
  /** A program, with or without arguments. */
  readonly command: string
  readonly args: readonly string[]
  readonly server: ServerCommand
  readonly channel: boolean
  readonly doorbell: string | undefined
  readonly project: string
  readonly env: Environment
  warn(problem: string): void
}

export interface Launch {
  readonly program: string
  readonly args: readonly string[]
  readonly env: Environment
}

/** The command line and environment that run a client as an agent. */
export function planLaunch(request: LaunchRequest): Launch {
  const [program, ...own] = commandWords(request.command, request.env)
  const env: Record<string, string | undefined> = { ...outsideSession(request.env) }
  const client = basename(program).replace(/\.(exe|cmd)$/i, '')
  const args = [...own, ...request.args]
  // The server cannot see this flag, so the ways that it rules out are taken away here.
  const refuses = client === 'claude' && refusesByFlag(args)
  const doorbell = refuses ? (request.doorbell?.includes('desktop') ? 'desktop' : 'off') : request.doorbell
  if (client === 'claude') Object.assign(env, replacedVariables(request))
  if (env.AGENT_HQ_NAME) delete env.AGENT_HQ_PORT
  const variables = {
    ...request.server.env,
    AGENT_HQ_NAME: request.name,
    ...(doorbell && { AGENT_HQ_DOORBELL: doorbell }),
  }
  const wiring = wiringFor(client, request, { ...request.server, env: variables })
  return { program, args: [...wiring, ...args], env: { ...env, ...variables } }
}

/** Splits at spaces outside quotes. No shell is involved, so nothing else is special. */
function commandWords(command: string, env: Environment): [string, ...string[]] {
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

/** Settings that follow the user, not one agent or one state folder. */
const CARRIED = /^(TELEGRAM_BOT_TOKEN|AGENT_HQ_(GROUP_ID|TELEGRAM_\w+|NATS_\w+|COOLDOWN_MS|DOORBELL))$/

/** The launch's entry replaces Claude Code's lasting one. A project's file may be anyone's, so it is only reported. */
function replacedVariables({ env, project, warn }: LaunchRequest): Record<string, string> {
  const { userFile, serversKey } = clientNamed(env, 'claude-code')
  const carried = (path: string): [string, string][] =>
    Object.entries(new ConfigFile(path, serversKey).entry()?.env ?? {}).flatMap(
      ([key, value]): [string, string][] =>
        CARRIED.test(key) && !String(value).includes('${') ? [[key, String(value)]] : [],
    )
  try {
    const left = carried(join(project, '.mcp.json')).map(([key]) => key)
    if (left.length > 0)
      warn(
        `start does not use .mcp.json, so ${left.join(' and ')} there will not apply. Export them, or run claude yourself.`,
      )
    return Object.fromEntries(carried(userFile))
  } catch (error) {
    warn(explain(error).text)
    return {}
  }
}

/** Programs that take their servers only from a file, and the client whose file that is. */
const FROM_FILE = new Map([
  ['gemini', 'gemini'],
  ['cursor-agent', 'cursor'],
  ['kiro-cli', 'kiro'],
])

function checkSetUp(id: string, { name, project, env }: LaunchRequest): void {
  const client = clientNamed(env, id)
  const entry = entryIn(client, project)
  if (!entry)
    throw new Fault(
      'config',
      `${client.title} cannot be given a server for one launch. Run \`agent-hq setup ${id}\` first.`,
    )
  const fixed = canonicalName(String(entry.env?.AGENT_HQ_NAME ?? name))
  if (fixed === name) return
  throw new Fault(
    'config',
    `${client.title} is set up to be "${fixed}". Start that agent, or run \`agent-hq setup ${id} --project --name ${name}\` here.`,
  )
}

function wiringFor(client: string, request: LaunchRequest, server: ServerCommand): string[] {
  const fromFile = FROM_FILE.get(client)
  if (fromFile) checkSetUp(fromFile, request)
  switch (client) {
    case 'claude':
      // Each of these takes a list. Written with "=", it cannot swallow the user's prompt.
      return [
        `--mcp-config=${JSON.stringify({ mcpServers: { [SERVER_NAME]: server } })}`,
        `--allowedTools=mcp__${SERVER_NAME}`,
        ...(request.channel ? [`--dangerously-load-development-channels=server:${SERVER_NAME}`] : []),
      ]
    case 'codex': {
      const variables = Object.entries(server.env).map(([key, value]) => [`env.${key}`, value])
      const keys = {
        command: server.command,
        args: server.args,
        env_vars: CODEX_VARIABLES,
        default_tools_approval_mode: 'approve',
      }
      // JSON's strings and lists are valid TOML.
      return [...Object.entries(keys), ...variables].flatMap(([key, value]) => [
        '-c',
        `mcp_servers.${SERVER_NAME}.${key}=${JSON.stringify(value)}`,
      ])
    }
    default:
      return []
  }
}
