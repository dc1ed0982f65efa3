import { realpathSync } from 'node:fs'
import which from 'which'
import { type Environment, type Settings, variable } from '#config/settings.ts'
import type { ServerCommand } from '../client.ts'

export function findProgram(name: string, env: Environment): string | undefined {
  return which.sync(name, { path: env.PATH ?? env.Path ?? '', nothrow: true }) ?? undefined
}

/**
 * Two absolute paths and no shell. That starts on Windows, where `agent-hq` and `npx` are batch files, from
 * a path with spaces, and in a desktop program whose PATH has no Node.
 */
export function serverCommand(entry: string, settings: Settings, env: Environment): ServerCommand {
  // A package manager's link to Node outlives an upgrade, and the file behind it does not.
  const link = findProgram('node', env)
  const isStable =
    link !== undefined && !link.includes('fnm_multishells') && realpathSync(link) === process.execPath
  return {
    command: isStable ? link : process.execPath,
    args: [entry, 'serve'],
    env: {
      ...(variable(env, 'AGENT_HQ_HOME') && { AGENT_HQ_HOME: settings.home }),
      ...(settings.registryRequired && { AGENT_HQ_REGISTRY: settings.registryPath }),
    },
  }
}
