import { dirname } from 'node:path'
import type { Command } from 'commander'
import { orThrow } from '#core/refusal.ts'
import { humanOnly } from '#services/agents/shell-identity.ts'
import type { Cli } from '../cli.ts'
import { numberFrom } from '../option-parsers.ts'

export function addDashboard(program: Command, { context, output, entry, followFleet }: Cli): void {
  program
    .command('dashboard')
    .description('serve a live page on this machine, until Ctrl-C')
    .option('--port <port>', 'default: 7700, or any free one if that is taken', numberFrom(0, 65_535))
    .option('--read-only', 'show everything, and allow nothing')
    .action(async ({ port, readOnly = false }: { port?: number; readOnly?: boolean }) => {
      if (!readOnly) orThrow(humanOnly(context, 'open a dashboard without --read-only'))
      context.config()
      const { serveDashboard } = await import('#dashboard/server.ts')
      const { url, metricsToken } = await serveDashboard(context, { port, readOnly, assets: dirname(entry) })
      followFleet()
      output.result(
        { url, metricsToken, readOnly },
        `Open ${url}\nThat link is the key to ${readOnly ? 'reading every message' : 'speaking as you'}, so keep it to yourself.\n` +
          `Prometheus can read /metrics with the bearer token ${metricsToken}`,
      )
      // Returning would leave the fleet.
      await new Promise(() => {})
    })
}
