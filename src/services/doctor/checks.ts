import { accessSync, constants, existsSync, statSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { hasTeam, type Registry } from '#config/registry/registry.ts'
import { describeState, isInTrouble, remedyFor } from '#core/agent-state.ts'
import { type Finding, fail, failWith, ok, warn } from '#core/finding.ts'
import { formerAgents } from '#core/former-agents.ts'
import { explain } from '#core/refusal.ts'
import { RING_REMEDY, WAY_WORDS } from '#core/ring.ts'
import { oneLine, plural } from '#core/text.ts'
import { ago, iso } from '#core/time.ts'
import { agentNames, hasLaunch, memberProblem, roster } from '#services/agents/directory.ts'
import { unmatchedNames } from '#services/agents/unmatched-names.ts'
import type { Context } from '#services/context/context.ts'
import { restartsNeeded } from '#services/context/restart-notes.ts'
import { stuckMail } from '#services/human/overview.ts'
import { listFolder } from '#store/disk/files.ts'
import { damagedFiles } from '#store/disk/format.ts'
import { unusablePaths } from '#store/disk/unusable-paths.ts'
import type { Presence } from '#store/presence.ts'
import { isOnThisKernel, THIS_NETWORK } from '#store/process.ts'
import { recentCrashes } from '#store/server-crashes.ts'
import { listen } from '#transport/listener.ts'
import { checkSchedules } from './schedule-checks.ts'
import { checkVersions } from './version-checks.ts'

/** Checks the configuration, the state folder, the agents and their mail. It changes nothing. */
export async function checkAll(context: Context): Promise<Finding[]> {
  const basics = [
    ...context.settings.problems.map((problem) => failWith('variables', problem)),
    ...(await guarded('registry', () => checkRegistry(context))),
    ...(await guarded('permissions', () => checkPermissions(context))),
  ]
  const configured = isConfigured(context)
  const agents = await guarded('agents', async () => {
    const { current, former } = configured
      ? roster(context)
      : { current: context.profiles.names(), former: [] }
    const names = [...current, ...former.filter((name) => context.mail.unreadCount(name) > 0)]
    const rest = current.length + former.length - names.length
    const counted = rest > 0 ? [ok('agents', `${formerAgents(rest)} with no mail`)] : []
    const listed = await Promise.all(names.map((name) => checkAgent(context, name, configured)))
    return [...listed.flat(), ...counted, ...(configured ? checkUnlisted(context) : [])]
  })
  const fleet = await guarded('fleet', () =>
    context.machines.check(configured ? context.config() : undefined),
  )
  const restarts = await guarded('restart', () =>
    restartsNeeded(context).map((line) => failWith('restart', line)),
  )
  const files = await guarded('files', () =>
    unusablePaths(context.settings.home).map((path) =>
      fail('files', `${path} cannot be read.`, 'Give it to this user, or delete it.'),
    ),
  )
  return [
    ...basics,
    ...files,
    ...restarts,
    ...(await guarded('version', () => checkVersions(context))),
    ...fleet,
    ...agents,
    ...(await guarded('schedules', () => (configured ? checkSchedules(context) : []))),
    ...(await guarded('crash', () => checkCrashes(context))),
    ...(await guarded('mail', () => checkMail(context, configured))),
  ]
}

/** What is wrong with the configuration has a finding of its own. */
export function isConfigured(context: Context): boolean {
  try {
    return Boolean(context.config())
  } catch {
    return false
  }
}

/** One check that throws must not hide the others. */
export async function guarded(check: string, run: () => Finding[] | Promise<Finding[]>): Promise<Finding[]> {
  try {
    return await run()
  } catch (error) {
    return [failWith(check, explain(error).text)]
  }
}

function checkRegistry(context: Context): Finding[] {
  const {
    registry,
    settings: { registryPath },
  } = context
  const { agents, open } = registry.current()
  if (!existsSync(registryPath)) return [ok('registry', 'none, so any agent may join')]
  const warning = registry.warning()
  if (warning) return [warn('registry', warning, 'Check the text on that line.')]
  const unmatched = context.settings.problems.length > 0 ? [] : unmatchedNames(context)
  const unused = [
    ...unmatched.map((line) => warn('registry', line, `Correct it in ${registryPath}, or start that agent.`)),
    ...checkTeamKeys(registry.current()),
  ]
  if (unused.length > 0) return unused
  const lists = `lists ${plural(agents.size, 'agent')}${open ? ', and others may join' : ''}`
  return [ok('registry', `${registryPath} ${agents.size === 0 && open ? 'lets any agent join' : lists}`)]
}

function checkTeamKeys(registry: Registry): Finding[] {
  return [...registry.agents].flatMap(([name, entry]) =>
    (['workers', 'restartsItself', 'forkable'] as const)
      .filter((key) => entry[key] && !hasTeam(registry, name))
      .map((key) =>
        warn(
          'registry',
          `${name} has "${key}", but not the team toolset that it needs.`,
          `Add "toolsets": ["team"] to ${name}'s entry.`,
        ),
      ),
  )
}

function checkPermissions({ settings: { home } }: Context): Finding[] {
  if (!existsSync(home)) {
    let parent = dirname(home)
    while (!existsSync(parent)) parent = dirname(parent)
    accessSync(parent, constants.W_OK)
    return [ok('permissions', `${home} will be made when it is first needed`)]
  }
  const folders = [
    home,
    ...['', 'mail'].flatMap((inner) => listFolder(join(home, inner)).map((name) => join(home, inner, name))),
  ]
  for (const path of folders) {
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory())
      accessSync(path, constants.R_OK | constants.W_OK)
  }
  const { mode } = statSync(home)
  if (process.platform === 'win32' || (mode & 0o077) === 0)
    return [ok('permissions', `${home} is private and writable`)]
  const [level, can] = mode & 0o022 ? [fail, 'write to'] : [warn, 'look into']
  return [level('permissions', `other users can ${can} ${home}.`, `Run: chmod 700 ${JSON.stringify(home)}`)]
}

async function checkAgent(context: Context, name: string, configured: boolean): Promise<Finding[]> {
  const presence = context.presences.live(name)
  const { state, since, cause } = context.agents.state(name)
  const described = describeState(
    { state, since: since === undefined ? undefined : iso(since), cause },
    context.now(),
  )
  if (isInTrouble(state)) {
    const unread = context.mail.unreadCount(name)
    const waiting = unread > 0 ? `, with ${plural(unread, 'message')} waiting` : ''
    return [
      (state === 'unresponsive' ? fail : warn)(
        name,
        `${described}${waiting}.`,
        remedyFor(name, { state, cause }, configured && hasLaunch(context, name)),
      ),
    ]
  }
  const doing = state === 'unknown' ? '' : `; ${described}`
  if (presence) {
    const moved = presence.warning && portProblem(name, presence.warning)
    return [await checkLive(context, name, presence, doing), ...(moved ? [moved] : [])]
  }
  const machine = context.agents.remoteMachine(name)
  if (machine)
    return [
      ok(
        name,
        `${context.agents.isRunning(name) ? 'up' : 'not running'} on ${machine}${state === 'stopped' ? '' : doing}`,
      ),
    ]
  const stopped = checkStopped(context, name)
  const port = configured ? context.config().agents.get(name)?.port : undefined
  if (port === undefined || (await isFree(port))) return [stopped]
  return [stopped, portProblem(name, `${name}'s port ${port} is taken, so it will use another.`)]
}

/** An agent that the registry has stopped allowing runs on, and every call of its own is refused. */
function checkUnlisted(context: Context): Finding[] {
  return context.presences
    .names()
    .filter((name) => context.presences.live(name))
    .flatMap((name) => {
      const problem = memberProblem(context, name)
      return problem ? failWith(name, `It is running, but ${problem}`) : []
    })
}

function checkCrashes(context: Context): Finding[] {
  const now = context.localNow()
  return recentCrashes(context.settings.home, now).map(({ agent, ts, cause }) =>
    warn(
      'crash',
      `${agent}'s server crashed ${ago(ts, now)}: ${cause}`,
      `Restart ${agent} if it is not running, and report this as a bug in Agent HQ. This warning goes after a day.`,
    ),
  )
}

function checkStopped(context: Context, name: string): Finding {
  const unread = context.mail.unreadCount(name)
  if (unread === 0) return ok(name, 'not running')
  const waiting = `not running, with ${plural(unread, 'message')} waiting.`
  const { folder } = context.agents.info(name)
  if (folder === undefined || existsSync(folder)) return warn(name, waiting, `Run: agent-hq start ${name}`)
  return warn(
    name,
    `${waiting} Its name belongs to ${folder}, which does not exist here.`,
    `If that folder has moved, a session in it gets another name. To get this mail, run there: agent-hq start ${name}`,
  )
}

function portProblem(name: string, detail: string): Finding {
  return warn('ports', detail, `Give ${name} another port, or none.`)
}

async function isFree(port: number): Promise<boolean> {
  const listener = await listen(port, crypto.randomUUID(), () => ({})).catch(() => undefined)
  listener?.close()
  return listener !== undefined
}

async function checkLive(
  context: Context,
  name: string,
  presence: Presence,
  doing: string,
): Promise<Finding> {
  const outcome = await context.peers.call(presence, {})
  if (outcome === 'silent' && !isOnThisKernel(presence.network ?? THIS_NETWORK))
    return ok(name, 'up in a virtual machine that shares the state folder, where it finds its mail')
  if (typeof outcome === 'string') {
    const detail = `process ${presence.pid} does not answer on port ${presence.port}, so its mail is queued.`
    return fail(name, detail, 'Resume its session if it is suspended, or restart it.')
  }
  if (outcome.polls) return ok(name, 'up through the gateway, where it asks for its mail')
  if (!outcome.reach)
    return warn(name, 'up, but its client has not finished connecting.', 'Look at its session.')
  const { client, channelWorks, ways, whyNoChannel } = outcome.reach
  const up = `up on port ${presence.port}, in ${oneLine(client)}${doing}`
  const noChannel = whyNoChannel ? `. No channel: ${oneLine(whyNoChannel)}` : ''
  const paths = [
    ...(channelWorks ? ['its channel works'] : []),
    ...ways
      .slice(0, 1)
      .map((way) =>
        way === 'desktop'
          ? 'it cannot be rung, but you are told of its mail on the desktop'
          : `it can be rung ${WAY_WORDS[way]}`,
      ),
  ]
  if (paths.length > 0) return ok(name, `${up}; ${paths.join(', and ')}${noChannel}`)
  return warn(
    name,
    `${up}, and cannot be rung${noChannel}. Without a channel it sees mail only when it asks.`,
    RING_REMEDY,
  )
}

function checkMail(context: Context, configured: boolean): Finding[] {
  if (configured) context.ledger.read()
  const findings = [
    ...Object.entries(stuckMail(context, configured ? agentNames(context) : context.profiles.names())).map(
      ([name, ids]) =>
        fail(
          'mail',
          `${plural(ids.length, 'message')} stuck with ${name}.`,
          `${context.agents.isRunning(name) ? 'Open its session' : 'Start it'} and tell it to call read_messages. To see them: agent-hq inbox ${name}`,
        ),
    ),
    ...damagedFiles(context.settings.home).map((path) =>
      warn('mail', `${path} was damaged, and has been set aside.`, 'Look at it, then delete it.'),
    ),
  ]
  return findings.length > 0 ? findings : [ok('mail', 'none is stuck')]
}
