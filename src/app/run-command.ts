import type { Product } from '#cli/cli.ts'
import { Output } from '#cli/output.ts'
import { runCommandLine } from '#cli/program.ts'
import { readSettings } from '#config/settings.ts'
import { readTelegramSettings } from '#config/telegram.ts'
import { explain } from '#core/refusal.ts'
import { openContext } from '#services/context/context.ts'
import { ROUND_MS } from '#services/jobs/loop.ts'
import { checkTelegram, telegramState } from '#telegram/checks.ts'
import { pairWithGroup } from '#telegram/pairing.ts'
import { BackendSwitch } from './backend-switch.ts'

/** Wires one command together, and runs it. */
export async function runCommand(args: readonly string[], product: Product): Promise<void> {
  const context = openContext(readSettings(process.env, process.cwd()))
  const output = new Output(process.stdout, process.stderr, process.env)
  const backends = new BackendSwitch(context, process.env, (problem) => output.warn(explain(problem).text))
  let mayLinger = false
  process.exitCode = await runCommandLine(args, {
    ...product,
    context,
    output,
    env: process.env,
    input: process.stdin,
    async joinFleet() {
      await backends.match()
      mayLinger = context.fleet !== undefined
      await context.fleet?.refresh({ countMail: true })
    },
    leaveFleet: () => backends.leave(),
    followFleet() {
      mayLinger = true
      setInterval(() => backends.match(), ROUND_MS).unref()
    },
    checkTelegram: () => checkTelegram(context, readTelegramSettings(process.env, context.settings.home)),
    mirror: () => telegramState(context),
    pairTelegram: (bot, ms, say) => pairWithGroup(context, bot, ms, say),
    serveGateway: async (options) =>
      (await import('#gateway/server.ts')).serveGateway(context, {
        ...options,
        version: product.version,
        env: process.env,
        log: (line) => output.warn(line),
      }),
    serveDashboard: async (options) =>
      (await import('#dashboard/server.ts')).serveDashboard(context, options),
  })
  context.peers.close()
  if (!mayLinger) return
  await backends.leave()
  // A connection attempt that nobody answers cannot be called off, and would keep the process for minutes.
  process.stdout.write('', () => process.stderr.write('', () => process.exit()))
}
