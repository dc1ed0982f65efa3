import './configure-zod.ts'
import { setTimeout as sleep } from 'node:timers/promises'
import { isWrapper, processInfo } from '#clients/common/processes.ts'
import { CLIENTS } from '#clients/list.ts'
import { serverLaunch } from '#clients/shell.ts'
import { LAUNCH_ID, launchVariables } from '#config/launch-variables.ts'
import { readTelegramSettings } from '#config/telegram.ts'
import type { AgentState } from '#core/agent-state.ts'
import { bellsFor, isUnattended, ownScreen, ownTmuxPid } from '#doorbell/bells.ts'
import { launcherOf, type McpServer, serveMcp } from '#mcp/stdio/server.ts'
import { standBy } from '#mcp/stdio/stand-by.ts'
import { stateAfterTerminal } from '#services/agents/local-state.ts'
import type { Context } from '#services/context/context.ts'
import { noteRestartNeeded } from '#services/context/restart-notes.ts'
import { lookAtEnded } from '#services/human/crashes.ts'
import { warmUp } from '#services/mail/warm-up.ts'
import { Agent } from '#services/session/agent.ts'
import { isAlive } from '#store/process.ts'
import { recordCrash } from '#store/server-crashes.ts'
import { BackendSwitch } from './backend-switch.ts'
import { BackgroundJobs } from './background-jobs.ts'
import type { Bundle } from './bundle.ts'
import { openContext } from './open-context.ts'

/** Claude Code kills a server about 500 ms after its first signal. */
const GRACE_AFTER_SIGNAL_MS = 300
const GRACE_AFTER_INPUT_MS = 1500

/** A process that is killed closes its pipes a moment before it is gone. */
const DYING_MS = 200

/** By now the client has finished its own start, and a copy that it only ran to list the tools has gone. */
const WARM_UP_AFTER_MS = 1000

function openAsLaunched(): { context: Context; launch: ReturnType<typeof serverLaunch> } {
  Object.assign(process.env, launchVariables(process.env))
  const launch = serverLaunch(process.env)
  const context = openContext({ ...process.env, ...launch.variables }, process.cwd())
  if (!launch.isGuess) return { context, launch }
  const { name } = context.settings
  if (!name || !context.presences.live(name)) return { context, launch: { ...launch, warning: undefined } }
  const unnamed = { ...process.env, AGENT_HQ_NAME: undefined, AGENT_HQ_PORT: undefined }
  return { context: openContext(unnamed, process.cwd()), launch }
}

/** The same as `serve`, unless the session has the server from elsewhere too. */
export async function serveAsPlugin(...product: Parameters<typeof serve>): Promise<never> {
  const args = processInfo(process.ppid)?.args ?? []
  const other = CLIENTS.map(({ plugin }) => plugin?.otherServer(process.env, process.cwd(), args)).find(
    Boolean,
  )
  if (!other) return serve(...product)
  process.stderr.write(`agent-hq: the session has the server from ${other}, so the plugin stands by.\n`)
  await standBy(product[0], process.stdin, process.stdout)
  process.exit(0)
}

/** Wires one agent together, and runs it until its client goes. */
export async function serve(
  version: string,
  entry: string,
  bundle: Pick<Bundle<unknown>, 'onLost'>,
): Promise<never> {
  let leave = (_graceMs: number): void => {}
  const left = new Promise<number>((resolve) => {
    leave = resolve
  })
  const parent = process.ppid
  // A wrapper dies of the signal by which a client leaves in good order, so its death shows no crash.
  const isWrapped = isWrapper(processInfo(parent))
  let wasSignalled = false
  let wasHungUp = false
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.on(signal, () => {
      // A terminal hangs up on the server when the client that leads it is killed.
      wasSignalled ||= signal !== 'SIGHUP'
      wasHungUp ||= signal === 'SIGHUP'
      leave(GRACE_AFTER_SIGNAL_MS)
    })
  process.stderr.on('error', () => {})

  const { context, launch } = openAsLaunched()
  const { isHeadless, sharesVariables } = launch
  const launcher = { ...launcherOf(launch.client), isHeadless, sharesVariables }
  const agent = new Agent(context, (line) => process.stderr.write(`agent-hq: ${line}\n`), launcher)
  agent.due.runCommand = async (...run) =>
    (await import('#launch/schedule-command.ts')).scheduleCommands(context, process.env)(...run)
  agent.live.screen = () => ownScreen(process.env)
  process.on('uncaughtExceptionMonitor', (error) => recordCrash(context.settings.home, agent.name, error))
  const warnings: string[] = launch.warning ? [launch.warning] : []
  bundle.onLost = ({ message }) => {
    if (!warnings.includes(message)) warnings.push(message)
    noteRestartNeeded(context, agent.name).catch(agent.report)
  }
  const jobs = new BackgroundJobs(agent, process.env, entry, true)
  const backends = new BackendSwitch(context, process.env, agent.report)
  let mcp: McpServer | undefined
  const launchId = process.env[LAUNCH_ID]
  const tmux = ownTmuxPid(process.env)
  const afterTerminal = (): AgentState | undefined =>
    agent.inbox &&
    stateAfterTerminal(context, agent.name, launchId, tmux !== undefined && !isAlive({ pid: tmux }))
  await backends.match()
  // Otherwise the end of its last detached client would be taken for the end of this one.
  await lookAtEnded(context, context.settings.name ?? context.settings.defaultName).catch(agent.report)
  await agent.start(async () => {
    await backends.match()
    await jobs.match()
    await mcp?.round()
    // A client can outlive its terminal, where nobody could see or stop it.
    if (launchId && afterTerminal()?.state === 'crashed') leave(GRACE_AFTER_INPUT_MS)
  })
  const telegram = readTelegramSettings(process.env, context.settings.home)
  if (telegram.problem) {
    agent.report(telegram.problem)
    warnings.push(telegram.problem)
  }
  mcp = await serveMcp(agent, {
    version,
    env: process.env,
    input: process.stdin,
    output: process.stdout,
    warnings,
    bells: (client) =>
      bellsFor({
        env: process.env,
        project: context.settings.project,
        client,
        agentName: () => agent.name,
        idlePrompt: () => context.config().agents.get(agent.name)?.launch?.idlePrompt,
      }),
    isUnattended: () => isUnattended(process.env),
    ended: () => leave(GRACE_AFTER_INPUT_MS),
  })
  // What fails here fails again in a real send, which explains it.
  setTimeout(() => void warmUp(context, agent.name).catch(() => {}), WARM_UP_AFTER_MS)

  const grace = await left
  try {
    agent.live.prompts.end()
  } catch (error) {
    agent.report(error)
  }
  const mayHaveCrashed = !wasSignalled && mcp.client()?.signalsAtExit && !isHeadless && !isWrapped
  if (mayHaveCrashed) await sleep(DYING_MS)
  const hasFailed = mcp.clientFailed() || (mayHaveCrashed && !wasSignalled && !isAlive({ pid: parent }))
  // The shell of a terminal that was killed can outlive its client by a moment, and only its end shows the crash.
  if (launchId && jobs.areRunning && !wasSignalled && (wasHungUp || !isAlive({ pid: parent })))
    for (let waited = 0; waited < GRACE_AFTER_INPUT_MS && agent.inbox && !afterTerminal(); waited += DYING_MS)
      await sleep(DYING_MS)
  const launched = afterTerminal()
  const hasCrashed = launched ? launched.state === 'crashed' : hasFailed
  await Promise.race([Promise.all([mcp.drain(), hasCrashed || jobs.stop()]), sleep(grace)])
  await agent
    .stop(hasCrashed ? (launched?.cause ?? 'its client was killed, or failed') : undefined)
    .catch(agent.report)
  // This may be the last process that can tell the human.
  if (hasCrashed && jobs.areRunning)
    await Promise.race([sleep(GRACE_AFTER_INPUT_MS).then(() => jobs.stop()), sleep(4 * GRACE_AFTER_INPUT_MS)])
  await Promise.race([backends.leave(), sleep(grace)])
  process.exit(0)
}
