import { setTimeout as sleep } from 'node:timers/promises'
import { serverLaunch } from '#clients/shell.ts'
import { readTelegramSettings } from '#config/telegram.ts'
import { bellsFor } from '#doorbell/bells.ts'
import { launcherOf, type McpServer, serveMcp } from '#mcp/stdio/server.ts'
import type { Context } from '#services/context/context.ts'
import { noteRestartNeeded } from '#services/context/restart-notes.ts'
import { Agent } from '#services/session/agent.ts'
import { BackendSwitch } from './backend-switch.ts'
import { BackgroundJobs } from './background-jobs.ts'
import type { Bundle } from './bundle.ts'
import { openContext } from './open-context.ts'

/** Claude Code kills a server about 500 ms after its first signal. */
const GRACE_AFTER_SIGNAL_MS = 300
const GRACE_AFTER_INPUT_MS = 1500

function openAsLaunched(): { context: Context; launch: ReturnType<typeof serverLaunch> } {
  const launch = serverLaunch(process.env)
  const context = openContext({ ...process.env, ...launch.variables }, process.cwd())
  if (!launch.isGuess) return { context, launch }
  const { name } = context.settings
  if (!name || !context.presences.live(name)) return { context, launch: { ...launch, warning: undefined } }
  const unnamed = { ...process.env, AGENT_HQ_NAME: undefined, AGENT_HQ_PORT: undefined }
  return { context: openContext(unnamed, process.cwd()), launch }
}

/** Wires one agent together, and runs it until its client goes. */
export async function serve(version: string, bundle: Pick<Bundle<unknown>, 'onLost'>): Promise<never> {
  let leave = (_graceMs: number): void => {}
  const left = new Promise<number>((resolve) => {
    leave = resolve
  })
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => leave(GRACE_AFTER_SIGNAL_MS))
  process.stderr.on('error', () => {})

  const { context, launch } = openAsLaunched()
  const { isHeadless, sharesVariables } = launch
  const launcher = { ...launcherOf(launch.client), isHeadless, sharesVariables }
  const agent = new Agent(context, (line) => process.stderr.write(`agent-hq: ${line}\n`), launcher)
  const warnings: string[] = launch.warning ? [launch.warning] : []
  bundle.onLost = ({ message }) => {
    if (!warnings.includes(message)) warnings.push(message)
    noteRestartNeeded(context, agent.name).catch(agent.report)
  }
  const jobs = new BackgroundJobs(agent, process.env)
  const backends = new BackendSwitch(context, process.env, agent.report)
  let mcp: McpServer | undefined
  await backends.match()
  await agent.start(async () => {
    await backends.match()
    await jobs.match()
    await mcp?.round()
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
      bellsFor({ env: process.env, project: context.settings.project, client, agentName: () => agent.name }),
    ended: () => leave(GRACE_AFTER_INPUT_MS),
  })

  const grace = await left
  await Promise.race([Promise.all([mcp.drain(), jobs.stop()]), sleep(grace)])
  await agent.stop().catch(agent.report)
  await Promise.race([backends.leave(), sleep(grace)])
  process.exit(0)
}
