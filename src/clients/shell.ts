import type { Environment } from '#config/settings.ts'

const SESSION_VARIABLE = /^(CLAUDECODE|CLAUDE_PROJECT_DIR|CLAUDE_CODE_(SESSION_ID|ENTRYPOINT|MESSAGING_\w+))$/

/** Without what a session tells its children about itself, for a process that is to be another agent. */
export function outsideSession(env: Environment): Environment {
  return Object.fromEntries(Object.entries(env).filter(([key]) => !SESSION_VARIABLE.test(key)))
}
