import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import { dirname, join } from 'node:path'
import { type Environment, variable } from '#config/settings.ts'
import { canonicalName, nearest, quote } from '#core/names.ts'
import { Fault } from '#core/refusal.ts'
import { listFolder } from '#store/disk/files.ts'
import { claudeFolder } from './claude-code/settings.ts'

/** A program that can run the server, and where it keeps its list of servers. */
export interface Client {
  readonly id: string
  readonly title: string
  readonly aliases?: readonly string[]
  readonly userFile: string
  /** From the project's folder. */
  readonly projectFile?: string
  /** A folder that shows the client is installed, where that is not the user file's. */
  readonly folder?: string
  readonly serversKey: string
  /** Keys that an entry needs besides its command. */
  readonly extra?: Readonly<Record<string, unknown>>
  /** It does not start servers in a project's folder, so an agent cannot be named after one. */
  readonly needsName?: true
}

/** Codex passes a server only the variables that are listed. */
export const CODEX_VARIABLES: readonly string[] = [
  ...[
    'NAME',
    'PORT',
    'HOME',
    'REGISTRY',
    'COOLDOWN_MS',
    'DOORBELL',
    'GROUP_ID',
    'TELEGRAM_TOKEN',
    'TELEGRAM_API',
    'NATS_URL',
    'NATS_TOKEN',
    'NATS_CREDS',
    'NATS_CA',
  ].map((key) => `AGENT_HQ_${key}`),
  ...['TELEGRAM_BOT_TOKEN', 'TMUX', 'TMUX_PANE', 'DBUS_SESSION_BUS_ADDRESS', 'XDG_RUNTIME_DIR'],
]

function applicationData(env: Environment): string {
  const { platform } = process
  if (platform === 'darwin') return join(homedir(), 'Library', 'Application Support')
  if (platform === 'win32') return variable(env, 'APPDATA') ?? join(homedir(), 'AppData', 'Roaming')
  return variable(env, 'XDG_CONFIG_HOME') ?? join(homedir(), '.config')
}

/** Windows gives a packaged Claude Desktop a private copy of the application data folder. */
function packagedData(env: Environment): string | undefined {
  const local = variable(env, 'LOCALAPPDATA')
  const found = local && listFolder(join(local, 'Packages')).find((name) => name.startsWith('Claude_'))
  return found ? join(local, 'Packages', found, 'LocalCache', 'Roaming') : undefined
}

export function knownClients(env: Environment): Client[] {
  const home = homedir()
  const data = applicationData(env)
  const serversKey = 'mcpServers'
  return [
    {
      id: 'claude-code',
      title: 'Claude Code',
      aliases: ['claude'],
      userFile: join(variable(env, 'CLAUDE_CONFIG_DIR') ?? home, '.claude.json'),
      projectFile: '.mcp.json',
      folder: claudeFolder(env),
      serversKey,
      extra: { type: 'stdio' },
    },
    {
      id: 'claude-desktop',
      title: 'Claude Desktop',
      userFile: join(packagedData(env) ?? data, 'Claude', 'claude_desktop_config.json'),
      serversKey,
      needsName: true,
    },
    {
      id: 'codex',
      title: 'Codex',
      userFile: join(variable(env, 'CODEX_HOME') ?? join(home, '.codex'), 'config.toml'),
      projectFile: '.codex/config.toml',
      serversKey: 'mcp_servers',
      extra: { env_vars: CODEX_VARIABLES },
    },
    {
      id: 'gemini',
      title: 'Gemini CLI',
      aliases: ['gemini-cli'],
      userFile: join(variable(env, 'GEMINI_CLI_HOME') ?? home, '.gemini', 'settings.json'),
      projectFile: '.gemini/settings.json',
      serversKey,
    },
    {
      id: 'cursor',
      title: 'Cursor',
      userFile: join(home, '.cursor', 'mcp.json'),
      projectFile: '.cursor/mcp.json',
      serversKey,
      extra: { type: 'stdio' },
      needsName: true,
    },
    {
      id: 'kiro',
      title: 'Kiro',
      userFile: join(home, '.kiro', 'settings', 'mcp.json'),
      projectFile: '.kiro/settings/mcp.json',
      folder: join(home, '.kiro'),
      serversKey,
      needsName: true,
    },
    {
      id: 'vscode',
      title: 'VS Code',
      aliases: ['vs-code', 'code'],
      userFile: join(data, 'Code', 'User', 'mcp.json'),
      projectFile: '.vscode/mcp.json',
      serversKey: 'servers',
      extra: { type: 'stdio' },
      needsName: true,
    },
  ]
}

export function clientNamed(env: Environment, typed: string): Client {
  const clients = knownClients(env)
  const wanted = canonicalName(typed).replaceAll(' ', '-')
  const found = clients.find(({ id, aliases = [] }) => id === wanted || aliases.includes(wanted))
  if (found) return found
  const ids = nearest(
    wanted,
    clients.map(({ id }) => id),
  )
  throw new Fault(
    'invalid_argument',
    `there is no client named ${quote(typed)}. Choose from ${ids.join(', ')}.`,
  )
}

export function isInstalled({ userFile, folder = dirname(userFile) }: Client): boolean {
  return existsSync(userFile) || existsSync(folder)
}
