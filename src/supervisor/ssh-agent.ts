import { statSync } from 'node:fs'
import { type Environment, variable } from '#config/settings.ts'
import { installRecord } from './installed-service.ts'

/** launchd gives each job the socket of macOS's own agent, under a new name after each restart. */
const OF_LAUNCHD = /\/com\.apple\.launchd\.[^/]+\/Listeners$/

/** The names that ssh-agent, sshd and VS Code make up for one login. */
const OF_ONE_LOGIN = /\/(ssh-[^/]+\/agent\.\d+|\.ssh\/agent\/s\.[^/]+|vscode-ssh-auth-[^/]+)$/

/**
 * How the service is to get the SSH agent at that socket. A name that does not last stays out of the service's
 * file, where it would hide the agent that the manager knows of after a reboot.
 */
export function sshAgentFor(socket: string | undefined): { lasting?: string; ofOneLogin?: string } {
  if (!socket || OF_LAUNCHD.test(socket)) return {}
  return OF_ONE_LOGIN.test(socket) ? { ofOneLogin: socket } : { lasting: socket }
}

/** Another user could make a socket under a name in /tmp that has come free. */
export function isOwnSocket(path: string | undefined): boolean {
  try {
    const stat = statSync(path ?? '')
    return stat.isSocket() && stat.uid === process.getuid?.()
  } catch {
    return false
  }
}

/** For a supervisor that was given no SSH agent: that of the login which installed the service, while it lasts. */
export function missingSshAgent(home: string, env: Environment): Environment {
  if (variable(env, 'SSH_AUTH_SOCK')) return {}
  const { loginSshAgent } = installRecord(home).read()
  return isOwnSocket(loginSshAgent) ? { SSH_AUTH_SOCK: loginSshAgent } : {}
}
