import type { ClientSession, Environment } from '#config/settings.ts'
import { CLIENTS } from './list.ts'

/** What the client that this process runs under says of its session. */
export function clientSession(env: Environment): ClientSession {
  return CLIENTS.map(({ shell }) => shell?.read(env)).find(Boolean) ?? {}
}

/** Without what a session tells its children about itself, for a process that is to be another agent. */
export function outsideSession(env: Environment): Environment {
  const isOfSession = (key: string): boolean => CLIENTS.some(({ shell }) => shell?.variables.test(key))
  return Object.fromEntries(Object.entries(env).filter(([key]) => !isOfSession(key)))
}
