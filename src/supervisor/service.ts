import { existsSync } from 'node:fs'
import { serverCommand } from '#clients/common/server-command.ts'
import { CLIENTS } from '#clients/list.ts'
import { variable } from '#config/settings.ts'
import { type Finding, fail, ok, warn } from '#core/finding.ts'
import { Fault } from '#core/refusal.ts'
import { oneLine } from '#core/text.ts'
import type { Host } from '#launch/host.ts'
import { until } from '#launch/run-detached.ts'
import { isSupervised } from '#services/jobs/supervisor-lease.ts'
import { makeFolder, remove, writeAtomically, writePrivate } from '#store/disk/files.ts'
import { checkLaunches } from './checks.ts'
import { addedVariables, hasManager, installRecord, managerOf } from './installed-service.ts'
import type { Command, Job, Manager } from './manager.ts'
import { readSelfCheck } from './self-check.ts'
import { describeJob, type ServiceState, serviceState } from './service-state.ts'
import { sshAgentFor } from './ssh-agent.ts'
import { isSupervisorOutdated } from './supervisor-checks.ts'

/** Taken from the shell at the install. None holds a secret. */
const COPIED =
  /^(PATH|SHELL|LANG|LC_\w+|TZ|TMPDIR|TMUX_TMPDIR|XDG_\w+_HOME|NODE_EXTRA_CA_CERTS|AGENT_HQ_(COOLDOWN_MS|DOORBELL|GROUP_ID|NATS_(CREDS|CA)))$/

const SECRETS_FILE =
  '# Variables for the supervisor and the agents that it starts, as NAME=value. Install again after a change.\n'

/** Long enough for the user to answer macOS's questions about their folders. */
const SELF_CHECK_MS = 60_000

const WSL_ADVICE =
  'Windows stops WSL, and the service with it, soon after its last terminal closes. To prevent that, put instanceIdleTimeout=-1 under [general] in %UserProfile%\\.wslconfig.'

export interface ServiceChange {
  readonly manager: string
  readonly file: string
  /** Missing for a removal. */
  readonly content?: string
  readonly commands: readonly Command[]
  /** What the user must still do for it to run while they are away. */
  readonly advice?: string | undefined
  /** An install waits for the service to check itself, and returns what is wrong, apart from `advice`. */
  apply(): Promise<Problem[]>
}

type Problem = Exclude<Finding, { level: 'ok' }>

export function planInstall(host: Host): ServiceChange {
  const { context, env, entry } = host
  const { home } = context.settings
  const [manager, added] = [managerOf(host), addedVariables(home)]
  const server = serverCommand(entry, context.settings, env)
  const isCopied = (key: string): boolean =>
    COPIED.test(key) || CLIENTS.some(({ relaunch }) => relaunch?.places.test(key))
  const copied = Object.entries(env).flatMap(([key, value]) => (value && isCopied(key) ? [[key, value]] : []))
  // Node lets the manager's own variables win over service.env, so the user's choice goes into the service's file.
  const chosen = variable(added.variables, 'SSH_AUTH_SOCK')
  const ssh = chosen ? { lasting: chosen } : sshAgentFor(variable(env, 'SSH_AUTH_SOCK'))
  const variables = {
    ...Object.fromEntries(copied),
    ...(ssh.lasting && { SSH_AUTH_SOCK: ssh.lasting }),
    ...server.env,
  }
  const command = [server.command, `--env-file=${added.file}`, entry, 'supervise']
  const content = manager.content({ command, variables })
  const advice = [
    ...problemsIn(manager.warnings()).map(
      ({ detail, remedy }) => `${detail.replace(/^./, (first) => first.toUpperCase())} ${remedy}`,
    ),
    ...(variable(env, 'WSL_DISTRO_NAME') ? [WSL_ADVICE] : []),
    ...(process.platform === 'darwin'
      ? ['After this Mac restarts, your agents start once you have logged in at it.']
      : []),
  ]
  return {
    manager: manager.title,
    file: manager.file,
    content,
    commands: manager.commands('start'),
    advice: advice.join('\n') || undefined,
    async apply() {
      makeFolder(home)
      if (!existsSync(added.file)) writePrivate(added.file, SECRETS_FILE)
      writeAtomically(manager.file, content)
      const programs = [server.command, entry]
      await installRecord(home).modify(() => ({ variables, programs, loginSshAgent: ssh.ofOneLogin }))
      const problem = await manager.start()
      if (problem)
        throw new Fault(
          'config',
          `${manager.file} is written, but ${problem}. Mend that and install again, or run \`agent-hq supervise\` yourself.`,
        )
      await until(SELF_CHECK_MS, async () => isSettled(home, await manager.job()))
      const launches = checkLaunches(host).filter(({ check }) => check !== 'supervisor')
      return problemsIn([findingOf(await serviceStatus(host)), ...launches])
    },
  }
}

function problemsIn(findings: readonly Finding[]): Problem[] {
  return findings.filter((finding) => finding.level !== 'ok')
}

/** Whether a service that has just been started has finished checking itself, or will not. */
function isSettled(home: string, job: Job | undefined): boolean {
  if (job?.pid === undefined) return serviceState(job, false) !== 'starting'
  const report = readSelfCheck(home)
  return report?.pid === job.pid && report.pending.length === 0
}

/** Undefined if there is none. */
export function planRemoval(host: Host): ServiceChange | undefined {
  const manager = installedManager(host)
  return (
    manager && {
      manager: manager.title,
      file: manager.file,
      commands: manager.commands('stop'),
      async apply() {
        const problem = await manager.stop()
        if (problem) host.warn(problem)
        remove(manager.file)
        await installRecord(host.context.settings.home).remove()
        return []
      },
    }
  )
}

function installedManager(host: Host): Manager | undefined {
  const manager = hasManager() ? managerOf(host) : undefined
  return manager && existsSync(manager.file) ? manager : undefined
}

export interface ServiceStatus {
  readonly manager: string
  readonly file: string
  readonly installed: boolean
  /** It is running or starting. */
  readonly active: boolean
  readonly state: ServiceState
  /** That state in words, with the manager's name. */
  readonly detail: string
  /** While it is crashing: the end of what it has printed, and where the rest is. */
  readonly log?: { readonly text: string; readonly place: string } | undefined
  /** Whether any supervisor runs, the service's or one that was started by hand. */
  readonly supervised: boolean
  /** That supervisor runs another version than this process. */
  readonly outdated: boolean
}

export async function serviceStatus(host: Host): Promise<ServiceStatus> {
  const { context } = host
  const manager = managerOf(host)
  const installed = existsSync(manager.file)
  const job = installed ? await manager.job() : undefined
  const [supervised, report] = [isSupervised(context), readSelfCheck(context.settings.home)]
  const state = installed ? serviceState(job, report ? report.pid === job?.pid : supervised) : 'stopped'
  return {
    manager: manager.title,
    file: manager.file,
    installed,
    active: state === 'running' || state === 'starting',
    state,
    detail: `${manager.title} ${describeJob(state, job)}`,
    log: state === 'crashing' ? await manager.log() : undefined,
    supervised,
    outdated: isSupervisorOutdated(context),
  }
}

function findingOf({ state, detail, log, supervised }: ServiceStatus): Finding {
  if (state === 'running') return ok('service', detail)
  if (supervised && state === 'crashing')
    return warn(
      'service',
      'it cannot start while another supervisor is running.',
      'End that one, and the service takes over.',
    )
  if (!log)
    return warn(
      'service',
      `${detail}.`,
      state === 'stopped' ? 'Run: agent-hq service install' : 'See: agent-hq service status',
    )
  // Node's own report of an error ends with its stack and version.
  const lines = log.text.trimEnd().split('\n')
  const isNodes = lines.at(-1)?.startsWith('Node.js v')
  const lastLine = (isNodes && lines.findLast((line) => /^\w*Error\b/.test(line))) || lines.at(-1)
  return fail(
    'service',
    `${detail}.${lastLine ? ` It last said: ${oneLine(lastLine)}` : ''}`,
    `Mend the cause. Its log: ${log.place}`,
  )
}

/** Whether the service runs, if there is one, and will while its user is away. */
export async function checkService(host: Host): Promise<Finding[]> {
  const manager = installedManager(host)
  return manager ? [findingOf(await serviceStatus(host)), ...manager.warnings()] : []
}
