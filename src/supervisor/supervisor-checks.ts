import { variable } from '#config/settings.ts'
import { type Finding, ok, warn } from '#core/finding.ts'
import type { Host } from '#launch/host.ts'
import type { Context } from '#services/context/context.ts'
import { isSupervised } from '#services/jobs/supervisor-lease.ts'
import { THIS_BUILD } from '#store/build.ts'
import { installRecord } from './installed-service.ts'
import { readSelfCheck, type SelfCheck, selfCheckFindings } from './self-check.ts'
import { isOwnSocket } from './ssh-agent.ts'

export function isSupervisorOutdated(context: Context): boolean {
  return isSupervised(context) && readSelfCheck(context.settings.home)?.build !== THIS_BUILD
}

/** What the supervisor that runs has found, and what it lacks. */
export function checkSupervisor(host: Host, isService: boolean): Finding[] {
  const { context } = host
  const report = readSelfCheck(context.settings.home)
  const [who, restart] = isService
    ? ['the service', 'run `agent-hq service install` again.']
    : ['the supervisor', 'restart the supervisor.']
  const outdated = `${who} still runs another version of Agent HQ than this one.`
  return [
    ...(isSupervisorOutdated(context) ? [warn('version', outdated, `To change that, ${restart}`)] : []),
    ...(report ? selfCheckFindings(report, who, `Then ${restart}`) : []),
    ...(report && isService ? checkSshAgent(host, report) : []),
    ...checkKeepAwake(context),
  ]
}

function checkSshAgent({ context, env }: Host, { sshAgent }: SelfCheck): Finding[] {
  const remedy =
    'If the agents need one, run an SSH agent whose socket has a fixed name, set SSH_AUTH_SOCK to that in service.env, and run `agent-hq service install` again.'
  if (!isOwnSocket(sshAgent))
    return isOwnSocket(variable(env, 'SSH_AUTH_SOCK'))
      ? [warn('ssh', 'this shell has an SSH agent, and the service has none.', remedy)]
      : []
  return sshAgent === installRecord(context.settings.home).read().loginSshAgent
    ? [warn('ssh', "the service's SSH agent belongs to one login, and ends with it.", remedy)]
    : []
}

function checkKeepAwake(context: Context): Finding[] {
  if (!context.config().keepAwake) return []
  if (process.platform !== 'darwin')
    return [ok('sleep', '"keepAwake" does nothing here, since this is not a Mac')]
  if (isSupervised(context)) return []
  return [
    warn(
      'sleep',
      '"keepAwake" needs the supervisor, so this Mac may sleep.',
      'Run: agent-hq service install',
    ),
  ]
}
