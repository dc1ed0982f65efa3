import type { Command } from 'commander'
import { checkClients } from '#clients/common/check-setup.ts'
import { readTelegramSettings } from '#config/telegram.ts'
import { type Finding, failWith } from '#core/finding.ts'
import { explain } from '#core/refusal.ts'
import { plural } from '#core/text.ts'
import { memberProblem } from '#services/agents/directory.ts'
import { checkAll, guarded, isConfigured } from '#services/doctor/checks.ts'
import { ping } from '#services/doctor/ping.ts'
import { checkLaunches } from '#supervisor/checks.ts'
import { checkService } from '#supervisor/service.ts'
import { checkTelegram } from '#telegram/checks.ts'
import type { Cli } from '../cli.ts'
import { hostOf } from '../cli.ts'
import { seconds } from '../option-parsers.ts'
import { EXIT } from '../output.ts'

export function addDoctor(program: Command, cli: Cli): void {
  const { context, output, env } = cli
  program
    .command('doctor')
    .description('check the set-up, and say how to correct what is wrong')
    .option('--ping <agent>', "also send that agent's model a message, and report how it was reached")
    .option('--timeout <seconds>', 'how long to wait for the answer to --ping', seconds, 60)
    .action(async (options: { ping?: string; timeout: number }) => {
      const findings = [
        ...(await checkAll(context)),
        ...checkClients(env, context.settings, (name) => memberProblem(context, name)),
        ...(await guarded('launch', () => (isConfigured(context) ? checkLaunches(hostOf(cli)) : []))),
        ...(await guarded('service', () => checkService(hostOf(cli)))),
        await checkTelegram(context, readTelegramSettings(env, context.settings.home)).catch(
          (error: unknown) => failWith('Telegram', `Not checked: ${explain(error).text}`),
        ),
      ]
      const width = Math.max(...findings.map(({ check }) => check.length))
      output.progress(findings.map((finding) => lines(finding, width)).join('\n'))
      if (options.ping !== undefined) {
        const pinged = await ping(context, options.ping, options.timeout * 1000)
        output.progress(lines(pinged, width))
        findings.push(pinged)
      }
      const count = (level: Finding['level']): number =>
        findings.filter((finding) => finding.level === level).length
      if (count('fail') > 0) output.exitCode = EXIT.refused
      output.result(
        { ok: count('fail') === 0, findings },
        `\n${plural(count('fail'), 'failure')}, ${plural(count('warn'), 'warning')}.`,
      )
    })
}

function lines(finding: Finding, width: number): string {
  const head = `${(finding.level === 'fail' ? 'FAIL' : finding.level).padEnd(4)}  ${finding.check.padEnd(width)}  `
  return (
    head + finding.detail + (finding.level === 'ok' ? '' : `\n${' '.repeat(head.length)}→ ${finding.remedy}`)
  )
}
