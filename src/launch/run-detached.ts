import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { endLeftovers } from '#clients/common/leftovers.ts'
import type { Pane } from '#clients/common/terminal.ts'
import { BEING_STARTED } from '#core/agent-state.ts'
import { dialogOn, type ScreenDialog, seemsTo } from '#core/screen/recognize.ts'
import { isUp } from '#services/agents/directory.ts'
import { remove } from '#store/disk/files.ts'
import { isParentAlive, ownerOf } from '#store/process.ts'
import { fingerprints } from './environment.ts'
import { type Host, terminalOf } from './host.ts'
import { isLoginLocked } from './keychain.ts'
import { optionTimes } from './new-options.ts'
import { placesIn, plan, type Spec } from './spec.ts'

// Opening and closing an agent's terminal. Call all of these with the agent's lock.

const LEAVING_MS = 5000

/** Polls, because tmux has no event for a pane that ends. */
export async function until(limitMs: number, done: () => Promise<boolean> | boolean): Promise<boolean> {
  const deadline = performance.now() + limitMs
  while (!(await done())) {
    if (performance.now() > deadline) return false
    await sleep(100)
  }
  return true
}

/** A client that left in good order has ended its commands, and whatever still runs was meant to. */
export async function accountForLeftovers(
  { context }: Host,
  name: string,
  leftInOrder: boolean,
): Promise<void> {
  const { last } = context.launches.read(name)
  if (!last?.id) return
  if (!leftInOrder) await endLeftovers(last.id)
  await context.launches.merge(name, { last: { ...last, id: undefined } })
}

/** Waits for its client too, which would otherwise share its conversation with the next. */
export async function closeTerminal(host: Host, name: string): Promise<void> {
  const { launches, presences, profiles } = host.context
  const terminal = terminalOf(host, name)
  const [pane, server] = [await terminal.inspect(), presences.last(name)]
  await terminal.close()
  const leftInOrder = pane?.isRunning
    ? await until(LEAVING_MS, () => !server || !isParentAlive(server))
    : launches.exit(name)?.code === 0
  // A server can report a crash and leave while its client is still going. Codex then keeps its conversation locked.
  const hasCrashed = profiles.read(name).activity?.state === 'crashed'
  await accountForLeftovers(host, name, leftInOrder && !hasCrashed)
}

export interface Attempt {
  /** `waiting`: its client runs, and has not started the server. */
  readonly outcome: 'up' | 'waiting' | 'ended'
  readonly screen: string
  readonly exitCode?: number | undefined
  /** What it seems to wait at, which can also be after its server has started. */
  readonly dialog?: ScreenDialog | undefined
}

export interface RunOptions {
  readonly timeoutMs: number
  /** How long it must stay up to count. */
  readonly settleMs?: number
  /** The launch as it stands, where this run has a folder and arguments of its own. */
  readonly usual?: Spec
  /** Its server is to tell it to carry on. */
  readonly carryOn?: boolean | undefined
}

/** Notes the launch before it is made, so that it is not lost sight of if this process goes. */
async function open(
  host: Host,
  name: string,
  spec: Spec,
  { usual = spec, carryOn }: RunOptions,
): Promise<void> {
  const { context, env, isBorrowed } = host
  const { launches, profiles } = context
  const [launch, launchId, openedAt] = [plan(host, name, spec), randomUUID(), context.now()]
  const givenAt = optionTimes(host, name, usual)
  const last = {
    id: launchId,
    command: spec.command,
    options: Object.keys(givenAt),
    givenAt,
    places: placesIn(launch.env, spec),
    variables: (isBorrowed && launches.read(name).last?.variables) || fingerprints(name, env),
  }
  const [exitMark, exitCodeFile] = [launches.exitMark(name), launches.exitCodeFile(name)]
  remove(exitCodeFile)
  await launches.terminals.note(name, openedAt)
  await launches.merge(name, { stopped: undefined, carryOn: carryOn || undefined, last })
  await context.presences.forget(name)
  if (profiles.has(name)) {
    const { cutOff } = profiles.read(name).activity ?? {}
    await profiles.merge(name, {
      activity: { state: 'stopped', since: openedAt, cause: BEING_STARTED, pid: 0, cutOff },
    })
  }
  const terminal = terminalOf(host, name)
  await terminal.open(launch, { folder: spec.folder, launchId, exitMark, exitCodeFile })
  const pane = await terminal.inspect()
  if (pane) await launches.terminals.note(name, openedAt, ownerOf(pane.pid))
}

/** Starts a client detached, and waits for its agent or a dialog. No key is ever sent to it. */
export async function runDetached(
  host: Host,
  name: string,
  spec: Spec,
  options: RunOptions,
): Promise<Attempt> {
  const { context } = host
  const { launches } = context
  const terminal = terminalOf(host, name)
  await closeTerminal(host, name)
  if (host.env.SSH_CONNECTION && (await isLoginLocked(spec, host.env)))
    host.warn(
      `Over SSH the keychain is locked, so ${name} may not be signed in. Run \`security unlock-keychain\`, and restart it.`,
    )
  await open(host, name, spec, options)
  const hasEnded = async (): Promise<boolean> => !(await terminal.inspect())?.isRunning
  await until(
    options.timeoutMs,
    async () => isUp(context, name) || (await hasEnded()) || dialogOn(await terminal.screen()) !== undefined,
  )
  if (options.settleMs) await until(options.settleMs, hasEnded)
  const [pane, screen] = [await terminal.inspect(), await terminal.lastLines()]
  if (!pane?.isRunning) {
    // A client that exits with 0 before it is up has not done what it was started for.
    await launches.merge(name, { stopped: undefined })
    launches.terminals.forget(name)
    return { outcome: 'ended', screen, exitCode: pane?.exitCode }
  }
  await terminal.release()
  const outcome = isUp(context, name) ? 'up' : 'waiting'
  const dialog = dialogOn(screen)
  await noteWaiting(host, name, pane, dialog)
  return { outcome, screen, dialog }
}

/** Writes down why a client has not started its server. A second dialog is part of the same wait, and is not told again. */
export async function noteWaiting(
  { context }: Host,
  name: string,
  { pid }: Pane,
  dialog: ScreenDialog | undefined,
): Promise<void> {
  const { presences, profiles } = context
  if (presences.live(name)) return
  const cause = dialog
    ? `before it starts, its client ${seemsTo(dialog)}`
    : 'its client runs, but has not started the server'
  const { activity } = profiles.read(name)
  const since = activity?.starting && activity.pid === pid ? activity.since : context.now()
  await profiles.merge(name, {
    activity: { state: 'blocked', since, cause, pid, starting: true, cutOff: activity?.cutOff },
  })
}
