import { existsSync } from 'node:fs'
import { commandWords } from '#clients/common/launch.ts'
import { findProgram } from '#clients/common/server-command.ts'
import { type Environment, variable } from '#config/settings.ts'
import { type Finding, fail, failWith, ok, warn } from '#core/finding.ts'
import { leadOf } from '#core/names.ts'
import { explain } from '#core/refusal.ts'
import type { Host } from '#launch/host.ts'
import { instructionsOf } from '#launch/instructions.ts'
import { clientOf, declaredLaunch, launchNames, specOf } from '#launch/spec.ts'
import { unrestricted } from '#services/agents/access.ts'
import { isSupervised } from '#services/jobs/supervisor-lease.ts'
import { serviceEnvironment } from './installed-service.ts'
import { checkSupervisor } from './supervisor-checks.ts'

/** What any agent, or the supervisor itself, may need and must not be written into the service's file. */
const PRIVATE = /^(TELEGRAM_BOT_TOKEN|AGENT_HQ_(TELEGRAM_\w+|NATS_(URL|TOKEN))|(HTTPS?|ALL|NO)_PROXY)$/i

function finds(command: string, env: Environment): boolean {
  try {
    return Boolean(commandWords(command, env))
  } catch {
    return false
  }
}

/** Whether the agents that have a launch could be started: by the service if there is one, or else from this shell. */
export function checkLaunches(host: Host): Finding[] {
  const { context, env: shell } = host
  const [names, service] = [launchNames(context), serviceEnvironment(context.settings.home)]
  if (names.length === 0 && !service) return checkSupervisor(host, false)
  const [env, who, remedy] = service
    ? [
        service.env,
        'the service',
        'Install it, then run `agent-hq service install` again from a shell that finds it.',
      ]
    : [shell, 'this shell', 'Install it, or put it on the PATH.']
  const logins = [PRIVATE]
  const findings = names.flatMap((name): Finding | [] => {
    const spec = specOf(context, name)
    if (!spec)
      return fail('launch', `${name}'s launch names no folder.`, 'Give it a "folder" in the registry.')
    if (!existsSync(spec.folder))
      return fail(
        'launch',
        `${name}'s folder ${spec.folder} is not there.`,
        'Start it where it is now, or correct the registry.',
      )
    if (!finds(spec.command, env))
      return fail('launch', `${who} cannot find ${spec.command}, which ${name} runs.`, remedy)
    logins.push(clientOf(spec, env)?.relaunch?.logins ?? PRIVATE)
    try {
      instructionsOf(context, name)
      return []
    } catch (error) {
      return failWith('launch', explain(error).text)
    }
  })
  if (!findProgram('tmux', env)) findings.push(fail('launch', `${who} cannot find tmux.`, remedy))
  if (service) {
    const missing = Object.keys(shell).filter(
      (key) => logins.some((one) => one.test(key)) && variable(shell, key) && !variable(env, key),
    )
    for (const path of service.needs.filter((one) => !existsSync(one)))
      findings.push(fail('service', `${path} is gone, so it cannot start.`, 'Run: agent-hq service install'))
    if (missing.length > 0)
      findings.push(
        warn(
          'service',
          `this shell has ${missing.join(', ')}, and the service does not.`,
          `If the agents need that, add it to ${service.secrets}, and run \`agent-hq service install\` again.`,
        ),
      )
  }
  const open = unrestricted(
    context,
    names.filter((name) => !leadOf(name)),
  )
  if (open.length > 0 && (service || isSupervised(context)))
    findings.push(
      warn(
        'shell',
        `${open.slice(0, 10).join(', ')}${open.length > 10 ? ' and more' : ''} can start and stop other agents from a shell, and read all mail, while nobody is watching.`,
        'To close that: agent-hq config set restrictShell true',
      ),
    )
  findings.push(...checkSupervisor(host, service !== undefined))
  if (isSupervised(context)) return [...findings, ok('supervisor', 'running')]
  const isNeeded = service || names.some((name) => declaredLaunch(context, name)?.startOnMail)
  return [
    ...findings,
    isNeeded
      ? warn(
          'supervisor',
          'not running, so nothing is restarted or started for mail.',
          service ? 'See: agent-hq service status' : 'Run: agent-hq supervise',
        )
      : ok('supervisor', 'not running. To have crashed agents restarted: agent-hq supervise'),
  ]
}
