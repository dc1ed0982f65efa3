import { LAUNCH_ID } from '#config/launch-variables.ts'
import { type ClientSession, type Environment, variable } from '#config/settings.ts'
import type { Client, ServerLaunch } from './client.ts'
import { type ProcessInfo, processInfo } from './common/processes.ts'
import { CLIENTS } from './list.ts'

/** Set by clients that Agent HQ has no folder for. */
const ANY_CLIENT = /^AI_AGENT$/

/** What the client that this process runs under says of its session. */
export function clientSession(env: Environment): ClientSession {
  for (const { id, shell } of CLIENTS) {
    const session = shell?.read(env)
    if (session) return { client: id, ...session }
  }
  return Object.keys(env).some((key) => ANY_CLIENT.test(key) && variable(env, key))
    ? { client: 'unknown' }
    : {}
}

/** The client that started this server, as far as that shows before it has spoken. */
export function serverLaunch(env: Environment): ServerLaunch & { client?: Client } {
  let parent: { info: ProcessInfo | undefined } | undefined
  for (const client of CLIENTS) {
    const launch = client.started?.(() => {
      parent ??= { info: processInfo(process.ppid) }
      return parent.info
    }, env)
    if (launch) return { client, ...launch }
  }
  return {}
}

/** Without what a session tells its children about itself, for a process that is to be another agent. */
export function outsideSession(env: Environment): Environment {
  const isOfSession = (key: string): boolean =>
    key === LAUNCH_ID || ANY_CLIENT.test(key) || CLIENTS.some(({ shell }) => shell?.variables.test(key))
  return Object.fromEntries(Object.entries(env).filter(([key]) => !isOfSession(key)))
}
