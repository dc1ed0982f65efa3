import type { Environment } from '#config/settings.ts'
import { readRecord } from '#store/disk/files.ts'
import { run } from './run.ts'

const IN_SCOPE = ['--user', '--scope', '--quiet', '--collect']

/**
 * For systemd 254 and later, which would otherwise read `$` in the command, and end the whole scope when one command
 * of a model's runs out of memory. An older one refuses the first option, and needs neither.
 */
const FOR_NEWER = ['--expand-environment=no', '--property=OOMPolicy=continue']

/**
 * The words that run a command in a systemd scope of its own, or none where that is not needed or does not work. A tmux
 * that is built with systemd ties each pane to the unit that its server is in, so a restart of the service would end
 * every agent that it had started. A process of a login session stays there: without lingering, that outlasts the
 * user's own systemd.
 */
export async function ownScope(env: Environment): Promise<string[]> {
  if (!/\/user@\d+\.service\//.test(String(readRecord('/proc/self/cgroup')))) return []
  for (const options of [[...IN_SCOPE, ...FOR_NEWER], IN_SCOPE])
    if ((await run('systemd-run', [...options, 'true'], env)).ok) return ['systemd-run', ...options]
  return []
}
