import { variable } from '#config/settings.ts'
import type { Client } from '../client.ts'

/** For a client that marks its model's shell with one of these variables, and says no more. */
export function markedBy(...keys: readonly string[]): NonNullable<Client['shell']> {
  return {
    read: (env) => (keys.some((key) => variable(env, key)) ? {} : undefined),
    variables: new RegExp(`^(${keys.join('|')})$`),
  }
}
