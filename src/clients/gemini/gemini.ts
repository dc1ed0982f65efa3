import { homedir } from 'node:os'
import { join } from 'node:path'
import { variable } from '#config/settings.ts'
import type { Client } from '../client.ts'

export const gemini: Client = {
  id: 'gemini',
  title: 'Gemini CLI',
  aliases: ['gemini-cli'],
  configuration: (env) => ({
    userFile: join(variable(env, 'GEMINI_CLI_HOME') ?? homedir(), '.gemini', 'settings.json'),
    projectFile: '.gemini/settings.json',
  }),
  program: 'gemini',
  inputLine: { mark: '>', hint: /Type your message.*/ },
}
