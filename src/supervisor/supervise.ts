import { setTimeout as sleep } from 'node:timers/promises'
import { explain, Fault } from '#core/refusal.ts'
import type { Host } from '#launch/host.ts'
import { type Report, tellWhoIsBack } from '#launch/report.ts'
import { scheduleCommands } from '#launch/schedule-command.ts'
import { declaredLaunch, launchNames } from '#launch/spec.ts'
import { upAll } from '#launch/up.ts'
import type { Context } from '#services/context/context.ts'
import { DueWork } from '#services/due/due-work.ts'
import { ROUND_MS } from '#services/jobs/loop.ts'
import { supervisorLease } from '#services/jobs/supervisor-lease.ts'
import { housekeeping } from '#services/session/housekeeping.ts'
import { followKeepAwake } from './keep-awake.ts'
import { Reconciler } from './reconciler.ts'
import { beginSelfCheck } from './self-check.ts'

const LOOK_MS = 1000

/** The news of one that is back waits this long for others that are on their way. */
const GATHER_MS = 30_000

/** Returns the function that lists the agents that there may be something to do for. Most launches are long stopped. */
function followLaunches(context: Context): () => readonly string[] {
  const { launches } = context
  const list = (): string[] =>
    launchNames(context).filter((name) => {
      const { stopped, restart } = launches.read(name)
      return (
        !stopped || restart || declaredLaunch(context, name)?.startOnMail || launches.terminals.read(name)
      )
    })
  let known: { registry: unknown; names: () => string[] } | undefined
  return () => {
    const registry = context.config()
    if (known?.registry !== registry) known = { registry, names: launches.untilChanged(list) }
    return known.names()
  }
}

export interface SupervisorParts {
  readonly host: Host
  /** Keeps the fleet, Telegram and the triggers in step with the registry. */
  matchJobs(): Promise<void>
  say(line: string): void
  readonly signal: AbortSignal
}

/** Runs until the signal. The agents do not depend on it, and go on. */
export async function supervise({ host, matchJobs, say, signal }: SupervisorParts): Promise<void> {
  const { context } = host
  const lease = supervisorLease(context)
  const refusal = new Fault(
    'conflict',
    `a supervisor is running for ${context.settings.home} already. One is enough.`,
  )
  if (!(await lease.lead())) throw refusal
  let lastProblem: string | undefined
  function report(problem: unknown): void {
    const { text } = explain(problem, context.settings.home)
    if (text !== lastProblem) host.warn(text)
    lastProblem = text
  }
  await beginSelfCheck(host).then(({ done }) => void done.catch(report), report)
  const keepAwake = followKeepAwake(host)
  keepAwake()
  const chores = housekeeping(context, report)
  const watched = followLaunches(context)
  const reconcilers = new Map<string, Reconciler>()
  function reconcilerOf(name: string): Reconciler {
    const reconciler = reconcilers.get(name) ?? new Reconciler(host, name, say)
    reconcilers.set(name, reconciler)
    return reconciler
  }

  let back: { reports: Report[]; since: number } | undefined
  function noteBack(...reports: Report[]): void {
    back ??= { reports: [], since: performance.now() }
    back.reports.push(...reports)
  }
  function tellOfThoseBack(mayWait: boolean): void {
    if (!back || (mayWait && performance.now() - back.since < GATHER_MS)) return
    tellWhoIsBack(context, host.actor, back.reports)
    back = undefined
  }

  await matchJobs().catch(report)
  say(`Supervising ${launchNames(context).join(', ') || 'no agent yet'}.`)
  let isStarted = false
  const underWay = new Set<Promise<unknown>>()
  function track(work: Promise<unknown>): void {
    const done: Promise<unknown> = work.catch(report).finally(() => underWay.delete(done))
    underWay.add(done)
  }
  const first = upAll(host, ['stop', 'down', 'exit', 'idle', 'gave_up'])
    .then(async (reports) => {
      noteBack(...reports)
      for (const one of reports) await reconcilerOf(one.name).started(one)
    })
    .finally(() => {
      isStarted = true
    })
  track(first)
  // Only now, when those that are being started have their locks, and so are not told of as crashed.
  await chores()
  const due = new DueWork(context, report, true)
  due.runCommand = scheduleCommands(context, host.env)
  due.start()
  for (
    let roundAt = performance.now();
    !signal.aborted;
    await sleep(LOOK_MS, undefined, { signal }).catch(() => {})
  ) {
    if (!(await lease.lead().catch(() => true))) throw refusal
    try {
      if (performance.now() - roundAt >= ROUND_MS) {
        roundAt = performance.now()
        await matchJobs().catch(report)
        await chores()
        keepAwake()
      }
      const all = isStarted ? watched().map(reconcilerOf) : []
      tellOfThoseBack(all.some(({ isRecovering }) => isRecovering))
      // Not awaited, so that one slow start holds up no other agent.
      for (const one of all) track(one.look().then((started) => started && noteBack(started)))
    } catch (error) {
      report(error)
    }
  }
  await Promise.all([due.stop(), lease.resign()])
  // A start that is under way is seen through, so that it is journalled and told.
  await Promise.all(underWay)
  tellOfThoseBack(false)
}
