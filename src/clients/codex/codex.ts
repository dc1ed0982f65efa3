import { join } from 'node:path'
import { variable } from '#config/settings.ts'
import type { Client } from '../client.ts'
import { processInfo, runs } from '../common/processes.ts'
import { overLink } from '../common/session-link.ts'
import { ALLOW_TOOLS, ENTRY_KEYS, relaunch, wireLaunch } from './launch.ts'
import { firstUse, login } from './login.ts'
import { codexFolder, socketOf } from './paths.ts'
import { isOnlyTerminal, launchBy, OWN_TERMINAL, watchTerminal } from './terminals.ts'

export const codex: Client = {
  id: 'codex',
  title: 'Codex',
  configuration: (env) => ({
    userFile: join(codexFolder(env), 'config.toml'),
    projectFile: '.codex/config.toml',
    serversKey: 'mcp_servers',
    extra: ENTRY_KEYS,
    allowTools: ALLOW_TOOLS,
  }),
  programs: ['codex'],
  wire: wireLaunch,
  relaunch,
  followUsage: async (request) => (await import('./usage.ts')).followUsage(request),
  login,
  firstUse,
  mcpName: 'codex-mcp-client',
  ...overLink((env, changed, turned, relaying) => {
    const parent = processInfo(process.ppid)
    const socket = parent && socketOf(parent.args, env)
    if (!socket) return undefined
    const hasTerminal = watchTerminal(parent)
    return import('./thread.ts').then(({ linkToThread }) =>
      linkToThread(socket, hasTerminal, changed, turned, relaying),
    )
  }),
  signalsAtExit: true,
  compactCommand: '/compact',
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
