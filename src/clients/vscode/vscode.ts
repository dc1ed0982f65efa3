import { join } from 'node:path'
import type { Client } from '../client.ts'
import { applicationData } from '../common/application-data.ts'
import { markedBy } from '../common/shell-marks.ts'

export const vscode: Client = {
  id: 'vscode',
  title: 'VS Code',
  aliases: ['vs-code', 'code'],
  configuration: (env) => ({
    userFile: join(applicationData(env), 'Code', 'User', 'mcp.json'),
    projectFile: '.vscode/mcp.json',
    serversKey: 'servers',
    extra: { type: 'stdio' },
  }),
  needsName: true,
  shell: markedBy('COPILOT_AGENT'),
}
