import { join } from 'node:path'
import { type Environment, variable } from '#config/settings.ts'
import { listFolder } from '#store/disk/files.ts'
import type { Client } from '../client.ts'
import { applicationData } from '../common/application-data.ts'

/** Windows gives a packaged Claude Desktop a private copy of the application data folder. */
function packagedData(env: Environment): string | undefined {
  const local = variable(env, 'LOCALAPPDATA')
  const found = local && listFolder(join(local, 'Packages')).find((name) => name.startsWith('Claude_'))
  return found ? join(local, 'Packages', found, 'LocalCache', 'Roaming') : undefined
}

export const claudeDesktop: Client = {
  id: 'claude-desktop',
  title: 'Claude Desktop',
  configuration: (env) => ({
    userFile: join(packagedData(env) ?? applicationData(env), 'Claude', 'claude_desktop_config.json'),
  }),
  needsName: true,
}
