import { setTimeout as sleep } from 'node:timers/promises'
import { readSettings } from '#config/settings.ts'
import { readTelegramSettings } from '#config/telegram.ts'
import { bellsFor } from '#doorbell/bells.ts'
import { type McpServer, serveMcp } from '#mcp/stdio/server.ts'
import { openContext } from '#services/context/context.ts'
import { Agent } from '#services/session/agent.ts'
import { BackendSwitch } from './backend-switch.ts'
import { BackgroundJobs } from './background-jobs.ts'

/** Claude Code kills a server about 500 ms after its first signal. */
const GRACE_AFTER_SIGNAL_MS = 300
const GRACE_AFTER_INPUT_MS = 1500

/** Wires one agent together, and runs it until its client goes. */
export async function serve(version: string): Promise<never> {
  let leave = (_graceMs: number): void => {}
  const left = new Promise<number>((resolve) => {
    leave = resolve
  })
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => leave(GRACE_AFTER_SIGNAL_MS))
  process.stderr.on('error', () => {})

  const context = openContext(readSettings(process.env, process.cwd()))
  const agent = new Agent(context, (line) => process.stderr.write(`agent-hq: ${line}\n`))
  const jobs = new BackgroundJobs(agent, process.env)
  const backends = new BackendSwitch(context, process.env, (problem) => agent.report(problem))
  let mcp: McpServer | undefined
  await backends.match()
  await agent.start(async () => {
    await backends.match()
    await jobs.match()
    await mcp?.round()
  })
  const telegram = readTelegramSettings(process.env, context.settings.home)
  if (telegram.problem) agent.report(telegram.problem)
  mcp = await serveMcp(agent, {
    version,
    env: process.env,
    input: process.stdin,
    output: process.stdout,
    warnings: telegram.problem ? [telegram.problem] : [],
    bells: (isClaudeCode) =>
      bellsFor({
        env: process.env,
        project: context.settings.project,
        isClaudeCode,
        agentName: () => agent.name,
      }),
    ended: () => leave(GRACE_AFTER_INPUT_MS),
  })

  const grace = await left
  await Promise.race([Promise.all([mcp.drain(), jobs.stop()]), sleep(grace)])
  await agent.stop().catch((error: unknown) => agent.report(error))
  await Promise.race([backends.leave(), sleep(grace)])
  process.exit(0)
}
