import { readFileSync } from 'node:fs'
import * as z from 'zod'
import { type Environment, variable } from './settings.ts'

// A model's shell gets its client's whole environment. So a launch puts Agent HQ's own secrets in a file, which its
// server reads.

export const VARIABLES_FILE = 'AGENT_HQ_VARIABLES_FILE'

/** Marks a detached client, and all that it starts, as one launch's. */
export const LAUNCH_ID = 'AGENT_HQ_LAUNCH_ID'

/** A NATS URL can hold a password. `TELEGRAM_BOT_TOKEN` in the user's shell may be meant for the client itself. */
const SECRET = /^AGENT_HQ_(TELEGRAM_TOKEN|NATS_(TOKEN|URL))$/

/** Empty if there is no such file, or its agent has been stopped. */
export function launchVariables(env: Environment): Record<string, string> {
  try {
    const path = variable(env, VARIABLES_FILE)
    return path ? z.record(z.string(), z.string()).parse(JSON.parse(readFileSync(path, 'utf8'))) : {}
  } catch {
    return {}
  }
}

/** `open` is for the client, and `secret` for the file. */
export function splitSecrets(env: Environment): { open: Environment; secret: Environment } {
  const fromFile = launchVariables(env)
  const entries = Object.entries(env).filter(([, value]) => value !== undefined)
  const isSecret = ([key, value]: [string, unknown]): boolean => SECRET.test(key) || fromFile[key] === value
  return {
    open: Object.fromEntries(entries.filter((entry) => !isSecret(entry))),
    secret: Object.fromEntries(entries.filter(isSecret)),
  }
}
