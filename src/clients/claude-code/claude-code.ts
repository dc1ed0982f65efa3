import { existsSync } from 'node:fs'
import { type Environment, variable } from '#config/settings.ts'
import type { Client } from '../client.ts'
import { backgroundsCallsAfterMs } from './background.ts'
import { checkSettings, whyNoChannel } from './checks.ts'
import { askForkedCopy, currentConversation, transcriptOf } from './conversation.ts'
import { formatHook, HOOK_TOOL, parseHook } from './hooks.ts'
import { carriedVariables, relaunch, wireLaunch } from './launch.ts'
import { firstUse, login } from './login.ts'
import { planMode } from './plan-mode.ts'
import { enabledPlugins, otherServer } from './plugin.ts'
import { claudeFolder, refusingFile, userFile } from './settings.ts'
import { editSettings, settingsFile } from './setup.ts'
import { postToSession, sessionSocket } from './socket.ts'
import { followState } from './state.ts'
import { pluginBotToken } from './telegram-plugin.ts'
import { followPushes } from './transcript.ts'

/** An editor's extension may set CLAUDECODE in the person's terminals too. Only a session sets the others. */
function isModelsShell(env: Environment): boolean {
  const has = (...keys: string[]): boolean => keys.some((key) => variable(env, key))
  const inEditor = has('CLAUDE_CODE_SSE_PORT', 'TERMINAL_EMULATOR') || env.TERM_PROGRAM === 'vscode'
  const inSession =
    has('CLAUDE_CODE_ENTRYPOINT', 'CLAUDE_CODE_CHILD_SESSION', 'CLAUDE_CODE_SESSION_ID') ||
    sessionSocket(env) !== undefined
  return has('CLAUDECODE') && (inSession || !inEditor)
}

export const claudeCode: Client = {
  id: 'claude-code',
  title: 'Claude Code',
  aliases: ['claude'],
  configuration: (env) => ({
    userFile: userFile(env),
    projectFile: '.mcp.json',
    folder: claudeFolder(env),
    extra: { type: 'stdio' },
  }),
  programs: ['claude'],
  wire: wireLaunch,
  carried: carriedVariables,
  relaunch,
  followUsage: async (request) => (await import('./usage.ts')).followUsage(request),
  login,
  firstUse,
  botToken: pluginBotToken,
  mcpName: 'claude-code',
  maxWaitSeconds: 1500,
  backgroundsCallsAfterMs,
  waker(env) {
    const [socket, token] = [sessionSocket(env), variable(env, 'CLAUDE_CODE_MESSAGING_TOKEN')]
    return socket ? (text) => postToSession(socket, token, text) : undefined
  },
  canWake: (env) => existsSync(sessionSocket(env) ?? '') || process.platform === 'win32',
  whyNoChannel,
  followState,
  signalsAtExit: true,
  hooks: { tool: HOOK_TOOL, parse: parseHook, format: formatHook },
  sessionAt: async (...request) => (await import('./address-book.ts')).sessionAt(...request),
  planMode,
  idOfCall: ({ 'claudecode/toolUseId': id }) => (typeof id === 'string' ? id : undefined),
  settings: { file: settingsFile, edit: editSettings },
  plugin: {
    enabled: (env, project) => enabledPlugins(env, project)[0],
    otherServer,
    removal: (id) => `claude plugin uninstall ${id} && claude plugin marketplace remove agent-hq`,
  },
  refusesRings: (env, project) => refusingFile(env, project) !== undefined,
  compactCommand: '/compact',
  inputLine: { mark: '❯' },
  shell: {
    read(env) {
      const [key, project] = [sessionSocket(env), variable(env, 'CLAUDE_PROJECT_DIR')]
      if (isModelsShell(env)) return { key, project }
      return key || project ? { key, project, client: undefined } : undefined
    },
    variables:
      /^(AGENT_HQ_LOGIN|CLAUDECODE|CLAUDE_PID|CLAUDE_PROJECT_DIR|CLAUDE_CODE_(CHILD_SESSION|SESSION_ID|ENTRYPOINT|MESSAGING_\w+))$/,
  },
  started: (_, env) =>
    env.CLAUDE_CODE_ENTRYPOINT?.startsWith('sdk-')
      ? { isHeadless: true }
      : variable(env, 'CLAUDE_PROJECT_DIR')
        ? {}
        : undefined,
  conversations: {
    current: currentConversation,
    exists: (id, env) => transcriptOf({ folder: claudeFolder(env), id }) !== undefined,
    transcript: transcriptOf,
    followPushes,
    askCopy: askForkedCopy,
  },
  check: checkSettings,
}
