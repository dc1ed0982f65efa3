import { homedir } from 'node:os'
import { join } from 'node:path'
import { variable } from '#config/settings.ts'
import type { Client } from '../client.ts'
import { markedBy } from '../common/shell-marks.ts'

export const gemini: Client = {
  id: 'gemini',
  title: 'Gemini CLI',
  aliases: ['gemini-cli'],
  configuration: (env) => ({
    userFile: join(variable(env, 'GEMINI_CLI_HOME') ?? homedir(), '.gemini', 'settings.json'),
    projectFile: '.gemini/settings.json',
  }),
  program: 'gemini',
  mcpName: 'gemini-cli-mcp-client',
  shell: markedBy('GEMINI_CLI'),
  started: (parent, env) =>
    variable(env, 'GEMINI_CLI')
      ? { isHeadless: parent()?.args.some((arg) => /^(-p|--prompt)($|=)/.test(arg)) }
      : undefined,
  inputLine: { mark: '>', hint: /Type your message.*/ },
}
