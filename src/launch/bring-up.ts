import { setTimeout as sleep } from 'node:timers/promises'
import { commandFor, isOnPhone } from '#core/actor.ts'
import { asCause, BEING_STARTED, isMidTurn } from '#core/agent-state.ts'
import { explain } from '#core/refusal.ts'
import { dialogOn, type ScreenDialog, seemsTo } from '#core/screen/recognize.ts'
import { checkMember, hasLaunch } from '#services/agents/directory.ts'
import { recordDown, recordEnd } from '#services/human/crashes.ts'
import { carryOnText } from '#services/mail/carry-on.ts'
import type { RestartWish } from '#store/launches.ts'
import { isParentAlive } from '#store/process.ts'
import type { KnownConversation } from '#store/profiles.ts'
import { canResume, specFor, wayBack } from './conversation.ts'
import { withEnvironmentFor } from './environment.ts'
import { type Host, terminalOf } from './host.ts'
import { hasOtherInstructions } from './instructions.ts'
import { standingChoice, withModel } from './model-choice.ts'
import { newOptions } from './new-options.ts'
import type { Report } from './report.ts'
import { type Attempt, runDetached } from './run-detached.ts'
import { clientOf, environmentOf, readySpec, type Spec } from './spec.ts'
import { endClient, STILL_RUNS } from './stop.ts'

const START_MS = 30_000

/** A client may start its servers before it finds that it cannot open the conversation. */
const RESUME_MS = 1000
const RETRY_MS = 1000

/** A shell's codes for a program that it cannot run, as while that is being replaced. Higher ones are signals. */
const CANNOT_RUN: readonly (number | undefined)[] = [126, 127]

export interface UpOptions {
  /** For the journal, where it is not a crash. */
  readonly why?: string
  /** Runs between the old launch and the new, in a restart. */
  whileDown?(): Promise<unknown>
}

/**
 * Starts one agent detached, in its own conversation, or grants the wish for a newer launch. Every start but a typed
 * one passes here, and is journalled. Call it with the agent's lock.
 */
export async function bringUp(host: Host, name: string, { why, whileDown }: UpOptions = {}): Promise<Report> {
  const { context } = host
  const { launches } = context
  checkMember(context, name)
  const wish = launches.read(name).restart
  if (!wish && context.agents.holder(name)) return { name, result: 'running', text: 'is running already.' }
  const found = await recordEnd(context, name, true)
  const crash = found.state === 'crashed' ? found.cause : undefined
  const obstacle = await obstacleTo(host, name, wish !== undefined || crash !== undefined)
  if (obstacle && !wish) return obstacle

  const report = await (obstacle ??
    relaunch(host, name, wish, whileDown).catch((error: unknown) =>
      failed(host, name, explain(error, context.settings.home).text),
    ))
  if (wish) await launches.merge(name, { restart: undefined })
  const actor = wish?.actor ?? host.actor
  const action = wish ? 'restart' : crash && actor.via === 'supervisor' ? 'recover' : 'start'
  const problem =
    report.result === 'failed' || report.result === 'left' ? asCause(`it ${report.text}`) : undefined
  context.record({ type: 'control', ...actor, action, agent: name, cause: crash ?? why, problem })
  return { ...report, crash }
}

/** A client that still has the conversation, and is not this process's to end. */
async function obstacleTo(host: Host, name: string, mayReplace: boolean): Promise<Report | undefined> {
  const { context } = host
  const terminal = terminalOf(host, name)
  if ((await terminal.inspect())?.isRunning) {
    const { starting, cause } = context.profiles.read(name).activity ?? {}
    const isStarting = starting || cause === BEING_STARTED || !context.launches.terminals.read(name)
    return isStarting && !mayReplace ? waiting(host, name, await terminal.lastLines()) : undefined
  }
  const lost = context.presences.last(name)
  // A client that outlived its own terminal is ended with the rest that the launch has left.
  if (!lost?.client || !isParentAlive(lost) || context.launches.terminals.read(name)) return undefined
  const which = isOnPhone(host.actor) ? 'at its computer' : `(process ${lost.parent})`
  const text = `has lost its server, but its client ${which} still has the conversation. Restart that.`
  return { name, result: 'left', text }
}

async function relaunch(
  given: Host,
  name: string,
  wish: RestartWish | undefined,
  whileDown: UpOptions['whileDown'],
): Promise<Report> {
  const host = await withEnvironmentFor(given, name)
  const { context } = host
  const { launches, profiles } = context
  const launch = await readySpec(host, name)
  if (wish && context.agents.isRunning(name) && !(await endClient(host, name, 'it is being restarted')))
    return { name, result: 'failed', text: `${STILL_RUNS} End that, and start it again.` }
  await whileDown?.()
  const { activity, conversation, setAside = [] } = profiles.read(name)
  const { stopped, remembered, carryOn } = launches.read(name)
  // One that last ran in a terminal is detached from now on, so `down`, `up` and the supervisor must know it.
  if (remembered?.detached === false)
    await launches.merge(name, { remembered: { ...remembered, detached: true, channel: launch.channel } })

  const wasMidTurn =
    (carryOn && !wish) || activity?.cutOff || (isMidTurn(activity?.state) && !activity?.starting)
  const isCutOff = Boolean(wasMidTurn) && (!stopped || stopped.by === 'gave_up')
  const meant = wish?.fresh
    ? undefined
    : (setAside.find(({ id }) => id === wish?.conversation) ?? conversation)
  const own = meant && canResume(host, meant, launch) ? meant : undefined
  const choice = standingChoice(host, name, launch)
  const chosen = withModel(host, launch, choice)
  const spec = { ...chosen, newOptions: await newOptions(host, name, chosen, own, choice) }
  const isToCarryOn = own !== undefined && isCutOff && wish?.prompt === undefined
  const byRing =
    isToCarryOn &&
    clientOf(spec, host.env)?.relaunch?.carriesOnByRing?.(
      spec.args,
      environmentOf(spec, host.env),
      spec.folder,
    )
  const firstPrompt = isToCarryOn && !byRing ? carryOnText(context, name) : wish?.prompt
  warnOfWhatIsLeftOut(host, name, spec, own, firstPrompt)
  const hasOldInstructions = hasOtherInstructions(context, name)
  const resumed = own && (await attempt(host, name, spec, own, firstPrompt, byRing))
  // Only a client that ran, and failed by itself, can have refused the conversation.
  const isResumed = resumed && !(resumed.outcome === 'ended' && (resumed.exitCode ?? 128) < 126)
  const { outcome, screen, dialog } = isResumed
    ? resumed
    : await attempt(host, name, spec, undefined, wish?.prompt)
  if (outcome === 'ended') {
    const problem = `its client ended as soon as it started (${asCause(screen.split('\n').at(-1) ?? '')}).`
    return { ...(await failed(host, name, problem, isCutOff)), screen }
  }

  const left = conversation && conversation !== (isResumed && own) ? conversation : undefined
  if (left) await profiles.setAside(name, left)
  if (isResumed && own !== conversation) await profiles.merge(name, { conversation: own })
  const lostConversation = meant !== undefined && !isResumed
  const note = [
    lostConversation && ' Its conversation could not be resumed, so this is a new one.',
    isResumed &&
      hasOldInstructions &&
      ` Its instructions have changed, but that conversation may keep the old ones. For a new one: ${commandFor(host.actor, `new ${name}`)}`,
    left && ` ${wayBack(host, name, left, spec)}`,
  ]
    .filter(Boolean)
    .join('')
  if (outcome === 'waiting') return { ...waiting(host, name, screen, note), lostConversation }
  const where = `is up in ${specFor(host, spec, isResumed ? own : undefined, undefined).folder}`
  const which = isResumed ? ', in its own conversation' : lostConversation ? '' : ', in a new conversation'
  const up = {
    name,
    text: `${where}${which}.${note}${dialog ? ` ${howToAnswer(host, name, dialog)}` : ''}`,
    ...(dialog && { asks: true }),
  }
  return isResumed ? { ...up, result: 'resumed' } : { ...up, result: 'started', lostConversation }
}

/** A failure may pass, as during the client's update, so it is tried again before a conversation is given up for it. */
async function attempt(
  host: Host,
  name: string,
  usual: Spec,
  conversation: KnownConversation | undefined,
  prompt: string | undefined,
  carryOn?: boolean,
): Promise<Attempt> {
  const spec = specFor(host, usual, conversation, prompt)
  const options = { timeoutMs: START_MS, settleMs: conversation ? RESUME_MS : 0, usual, carryOn }
  for (let tries = 1; ; tries++) {
    const result = await runDetached(host, name, spec, options)
    const mostTries = CANNOT_RUN.includes(result.exitCode) ? 3 : conversation ? 2 : 1
    if (result.outcome !== 'ended' || tries >= mostTries) return result
    await sleep(RETRY_MS * tries)
  }
}

function warnOfWhatIsLeftOut(
  { env, warn }: Host,
  name: string,
  spec: Spec,
  conversation: KnownConversation | undefined,
  prompt: string | undefined,
): void {
  const { relaunch, title } = clientOf(spec, env) ?? {}
  if (spec.leftOut?.length)
    warn(`${name} starts without ${spec.leftOut.join(' and ')}, which may hold a secret, and was not stored.`)
  if (prompt === undefined) return
  if (!relaunch) warn(`it is not known how ${spec.command} takes a first prompt, so that is left out.`)
  else if (conversation && relaunch.promptsOnlyNew)
    warn(`${title} takes no first prompt in a resumed conversation, so ${name} gets none. Send it a message.`)
}

/** An agent that should run and could not be started counts as crashed. Whoever started it is told, and nobody else. */
async function failed({ context }: Host, name: string, problem: string, cutOff?: boolean): Promise<Report> {
  const text = `could not be started: ${problem}`
  if (!context.agents.isRunning(name) && hasLaunch(context, name)) {
    await context.launches.merge(name, { stopped: undefined })
    await recordDown(context, name, asCause(`it ${text}`), cutOff)
  }
  return { name, result: 'failed', text }
}

function howToAnswer({ actor }: Host, name: string, dialog: ScreenDialog | undefined): string {
  const what = `Its client ${dialog ? seemsTo(dialog) : 'may be asking something'}.`
  if (actor.via === 'shell' || actor.via === 'supervisor')
    return `${what} Answer it with: agent-hq attach ${name}`
  return `${what} ${dialog ? 'You can answer on' : 'Look at'} its screen.`
}

function waiting(host: Host, name: string, screen: string, note: string = ''): Report {
  const dialog = dialogOn(screen)
  const text = `is blocked before it is up.${note} ${howToAnswer(host, name, dialog)}`
  return { name, result: 'blocked', text, screen, ...(dialog && { asks: true }) }
}
