import { join } from 'node:path'
import { variable } from '#config/settings.ts'
import type { Client } from '../client.ts'
import { overLink } from '../common/session-link.ts'
import { markedBy } from '../common/shell-marks.ts'
import { LINK_VARIABLE } from './link-protocol.ts'
import { editSettings, PROJECT_FILE, userFile, wireLaunch } from './setup.ts'

export const opencode: Client = {
  id: 'opencode',
  title: 'OpenCode',
  configuration: (env) => ({
    userFile: userFile(env),
    projectFile: PROJECT_FILE,
    serversKey: 'mcp',
    envKey: 'environment',
    commandIsList: true,
    extra: { type: 'local' },
  }),
  settings: {
    file: (env, project) => (project === undefined ? userFile(env) : join(project, PROJECT_FILE)),
    edit: editSettings,
  },
  programs: ['opencode'],
  wire: wireLaunch,
  firstUse: { install: 'npm install --global opencode-ai', signIn: 'opencode auth login' },
  relaunch: {
    resume: (id) => ['--session', id],
    prompt: (text) => [`--prompt=${text}`],
    promptsOnlyNew: true,
    carriesOnByRing: () => true,
    switches: /^(-c|--(auto|continue|fork|mdns|mini|no-replay|print-logs|pure))$/,
    once: /^(-[cs]|--(continue|fork|prompt|session))$/,
    latest: /^(-c|--continue)$/,
    model: {
      option: /^(-m|--model)$/,
      form: { pattern: /.\/./, hint: 'a provider and a model, as in openai/gpt-5' },
      onlyNew: true,
    },
    places: /^OPENCODE_CONFIG(_DIR)?$/,
    logins: /^(ANTHROPIC|OPENAI|OPENROUTER|GEMINI)_API_KEY$/,
  },
  mcpName: 'opencode',
  asksForSecondEsc: /esc again to interrupt/,
  cancelsFinishedCalls: true,
  ...overLink((env, changed, turned, relaying) => {
    const address = variable(env, LINK_VARIABLE)
    if (!address) return undefined
    return import('./link.ts').then(({ linkToPlugin }) => linkToPlugin(address, changed, turned, relaying))
  }),
  signalsAtExit: true,
  abortsTurnAtExit: true,
  // The link's secret must not reach a worker or a trigger that this agent's server starts.
  shell: { ...markedBy('OPENCODE'), variables: new RegExp(`^(OPENCODE|${LINK_VARIABLE})$`) },
  started: (parent, env) =>
    env.OPENCODE_PID === String(process.ppid) ? { isHeadless: parent()?.args.includes('run') } : undefined,
}
