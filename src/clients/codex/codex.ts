import { homedir } from 'node:os'
import { join } from 'node:path'
import { variable } from '#config/settings.ts'
import { type Client, SERVER_NAME } from '../client.ts'
import { runs } from '../common/processes.ts'
import { isOnlyTerminal, launchBy, OWN_TERMINAL } from './terminals.ts'

/** Codex passes a server only the variables that are listed. */
const VARIABLES: readonly string[] = [
  ...['NAME', 'PORT', 'HOME', 'REGISTRY', 'COOLDOWN_MS', 'DOORBELL', 'GROUP_ID'].map(
    (key) => `AGENT_HQ_${key}`,
  ),
  ...['TOKEN', 'API'].map((key) => `AGENT_HQ_TELEGRAM_${key}`),
  ...['URL', 'TOKEN', 'CREDS', 'CA'].map((key) => `AGENT_HQ_NATS_${key}`),
  ...['TELEGRAM_BOT_TOKEN', 'TMUX', 'TMUX_PANE', 'DBUS_SESSION_BUS_ADDRESS', 'XDG_RUNTIME_DIR'],
]

export const codex: Client = {
  id: 'codex',
  title: 'Codex',
  configuration: (env) => ({
    userFile: join(variable(env, 'CODEX_HOME') ?? join(homedir(), '.codex'), 'config.toml'),
    projectFile: '.codex/config.toml',
    serversKey: 'mcp_servers',
    extra: { env_vars: VARIABLES },
  }),
  program: 'codex',
  wire({ server: { command, args, env } }) {
    const keys = Object.entries({
      command,
      args,
      env_vars: VARIABLES,
      default_tools_approval_mode: 'approve',
    })
    const variables = Object.entries(env).map(([key, value]) => [`env.${key}`, value])
    // JSON's strings and lists are valid TOML.
    const settings = [...keys, ...variables].map(([key, value]) => `${key}=${JSON.stringify(value)}`)
    return { args: settings.flatMap((setting) => ['-c', `mcp_servers.${SERVER_NAME}.${setting}`]) }
  },
  mcpName: 'codex-mcp-client',
  inputLine: { mark: '›' },
  shell: {
    read(env) {
      const key = variable(env, 'CODEX_THREAD_ID') ?? variable(env, 'CODEX_SESSION_ID')
      return key || variable(env, 'CODEX_SANDBOX') ? { key } : undefined
    },
    variables: /^CODEX_(THREAD_ID|SESSION_ID|SANDBOX)$/,
  },
  started(parent, env) {
    const info = parent()
    return info && runs(info, 'codex') ? launchBy(info, env) : undefined
  },
  keyInCall: ({ threadId }) => (typeof threadId === 'string' ? threadId : undefined),
  replacesServers: isOnlyTerminal,
  otherName: OWN_TERMINAL,
}
