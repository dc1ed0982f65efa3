import { homedir } from 'node:os'
import { join } from 'node:path'
import { type Environment, variable } from '#config/settings.ts'
import type { Client } from '../client.ts'
import { checkChannels } from './checks.ts'
import { askForkedCopy, currentConversation, transcriptOf } from './conversation.ts'
import { wireLaunch } from './launch.ts'
import { claudeFolder, refusingFile } from './settings.ts'
import { postToSession, sessionSocket } from './socket.ts'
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
    userFile: join(variable(env, 'CLAUDE_CONFIG_DIR') ?? homedir(), '.claude.json'),
    projectFile: '.mcp.json',
    folder: claudeFolder(env),
    extra: { type: 'stdio' },
  }),
  program: 'claude',
  wire: wireLaunch,
  mcpName: 'claude-code',
  maxWaitSeconds: 1500,
  waker(env) {
    const [socket, token] = [sessionSocket(env), variable(env, 'CLAUDE_CODE_MESSAGING_TOKEN')]
    return socket ? (text) => postToSession(socket, token, text) : undefined
  },
  refusesRings: (env, project) => refusingFile(env, project) !== undefined,
  inputLine: { mark: '❯' },
  shell: {
    read(env) {
      const [key, project] = [sessionSocket(env), variable(env, 'CLAUDE_PROJECT_DIR')]
      if (isModelsShell(env)) return { key, project }
      return key || project ? { key, project, client: undefined } : undefined
    },
    variables:
      /^(CLAUDECODE|CLAUDE_PID|CLAUDE_PROJECT_DIR|CLAUDE_CODE_(CHILD_SESSION|SESSION_ID|ENTRYPOINT|MESSAGING_\w+))$/,
  },
  started: (_, env) =>
    env.CLAUDE_CODE_ENTRYPOINT?.startsWith('sdk-')
      ? { isHeadless: true }
      : variable(env, 'CLAUDE_PROJECT_DIR')
        ? {}
        : undefined,
  conversations: {
    current: currentConversation,
    transcript: transcriptOf,
    followPushes,
    askCopy: askForkedCopy,
  },
  check: checkChannels,
}
