import { existsSync, realpathSync } from 'node:fs'
import which from 'which'
import { type Environment, type Settings, variable } from '#config/settings.ts'
import { Fault } from '#core/refusal.ts'
import type { ServerCommand } from '../client.ts'

export function findProgram(name: string, env: Environment): string | undefined {
  return which.sync(name, { path: env.PATH ?? env.Path ?? '', nothrow: true }) ?? undefined
}

/** A package manager's link to Node outlives an upgrade. The file behind it goes, even under a running process. */
export function nodeProgram(env: Environment): string {
  const link = findProgram('node', env)
  if (!existsSync(process.execPath)) {
    const successor = homebrewLink(process.execPath) ?? link
    if (successor) return successor
    throw new Fault('config', `${process.execPath} is gone, and no other node is on the PATH. Install Node.`)
  }
  const isStable =
    link !== undefined && !link.includes('fnm_multishells') && realpathSync(link) === process.execPath
  return isStable ? link : (homebrewLink(process.execPath) ?? process.execPath)
}

/** Homebrew keeps each version in a folder of its own, and points `opt/<formula>` at the current one. */
function homebrewLink(program: string): string | undefined {
  const link = program.replace(/\/Cellar\/([^/]+)\/[^/]+\//, '/opt/$1/')
  return existsSync(link) ? link : undefined
}

/**
 * Two absolute paths and no shell. That starts on Windows, where `agent-hq` and `npx` are batch files, from
 * a path with spaces, and in a desktop program whose PATH has no Node.
 */
export function serverCommand(entry: string, settings: Settings, env: Environment): ServerCommand {
  return {
    command: nodeProgram(env),
    args: [entry, 'serve'],
    env: {
      ...(variable(env, 'AGENT_HQ_HOME') && { AGENT_HQ_HOME: settings.home }),
      ...(settings.registryRequired && { AGENT_HQ_REGISTRY: settings.registryPath }),
    },
  }
}
