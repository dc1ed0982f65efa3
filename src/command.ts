import type { Product } from './cli/context.ts'
import { Output } from './cli/output.ts'
import { runProgram } from './cli/program.ts'
import { readSettings } from './config/settings.ts'
import { readTelegramSettings } from './config/telegram.ts'
import { explain } from './core/refusal.ts'
import { Joining } from './joining.ts'
import { ROUND_MS } from './office/loop.ts'
import { openOffice } from './office/office.ts'
import { checkTelegram, telegramState } from './telegram/check.ts'
import { pair } from './telegram/pairing.ts'

/** Wires one command together, and runs it. */
export async function runCommand(args: readonly string[], product: Product): Promise<void> {
  const office = openOffice(readSettings(process.env, process.cwd()))
  const output = new Output(process.stdout, process.stderr, process.env)
  const joining = new Joining(office, process.env, (problem) => output.warn(explain(problem).text))
  let mayLinger = false
  process.exitCode = await runProgram(args, {
    ...product,
    office,
    output,
    env: process.env,
    input: process.stdin,
    async joinFleet() {
      await joining.match()
      mayLinger = office.fleet !== undefined
      await office.fleet?.refresh({ countMail: true })
    },
    leaveFleet: () => joining.leave(),
    followFleet() {
      mayLinger = true
      setInterval(() => joining.match(), ROUND_MS).unref()
    },
    checkTelegram: () => checkTelegram(office, readTelegramSettings(process.env, office.settings.home)),
    mirror: () => telegramState(office),
    pairTelegram: (bot, ms, say) => pair(office, bot, ms, say),
    serveGateway: async (options) =>
      (await import('./gateway/server.ts')).serveGateway(office, {
        ...options,
        version: product.version,
        env: process.env,
        log: (line) => output.warn(line),
      }),
    serveDashboard: async (options) =>
      (await import('./dashboard/server.ts')).serveDashboard(office, options),
  })
  office.peers.close()
  if (!mayLinger) return
  await joining.leave()
  // A connection attempt that nobody answers cannot be called off, and would keep the process for minutes.
  process.stdout.write('', () => process.stderr.write('', () => process.exit()))
}
