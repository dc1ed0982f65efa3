import { setTimeout as sleep } from 'node:timers/promises'
import { readSettings } from './config/settings.ts'
import { readTelegramSettings } from './config/telegram.ts'
import { bellsFor } from './doorbell/bells.ts'
import { Extras } from './extras.ts'
import { Joining } from './joining.ts'
import { type McpFace, serveMcp } from './mcp/server.ts'
import { Agent } from './office/agent.ts'
import { openOffice } from './office/office.ts'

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

  const office = openOffice(readSettings(process.env, process.cwd()))
  const agent = new Agent(office, (line) => process.stderr.write(`agent-hq: ${line}\n`))
  const extras = new Extras(agent, process.env)
  const joining = new Joining(office, process.env, (problem) => agent.report(problem))
  let mcp: McpFace | undefined
  await joining.match()
  await agent.start(async () => {
    await joining.match()
    await extras.match()
    await mcp?.round()
  })
  const telegram = readTelegramSettings(process.env, office.settings.home)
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
        project: office.settings.project,
        isClaudeCode,
        agentName: () => agent.name,
      }),
    ended: () => leave(GRACE_AFTER_INPUT_MS),
  })

  const grace = await left
  await Promise.race([Promise.all([mcp.drain(), extras.stop()]), sleep(grace)])
  await agent.stop().catch((error: unknown) => agent.report(error))
  await Promise.race([joining.leave(), sleep(grace)])
  process.exit(0)
}
