import { homedir } from 'node:os'
import { join } from 'node:path'
import { variable } from '#config/settings.ts'
import type { Client } from '../client.ts'
import { checkChannels } from './checks.ts'
import { askForkedCopy, currentConversation, transcriptOf } from './conversation.ts'
import { wireLaunch } from './launch.ts'
import { claudeFolder, refusingFile } from './settings.ts'
import { postToSession, sessionSocket } from './socket.ts'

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
      const isModelsShell = variable(env, 'CLAUDECODE') !== undefined
      return key || project || isModelsShell ? { key, project, isModelsShell } : undefined
    },
    variables: /^(CLAUDECODE|CLAUDE_PROJECT_DIR|CLAUDE_CODE_(SESSION_ID|ENTRYPOINT|MESSAGING_\w+))$/,
  },
  conversations: { current: currentConversation, transcript: transcriptOf, askCopy: askForkedCopy },
  check: checkChannels,
}
