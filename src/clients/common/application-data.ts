import { homedir } from 'node:os'
import { join } from 'node:path'
import { type Environment, variable } from '#config/settings.ts'

export function applicationData(env: Environment): string {
  const { platform } = process
  if (platform === 'darwin') return join(homedir(), 'Library', 'Application Support')
  if (platform === 'win32') return variable(env, 'APPDATA') ?? join(homedir(), 'AppData', 'Roaming')
  return variable(env, 'XDG_CONFIG_HOME') ?? join(homedir(), '.config')
}
