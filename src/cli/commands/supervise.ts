import { Argument, type Command } from 'commander'
import { iso } from '#core/time.ts'
import { planInstall, planRemoval, type ServiceStatus, serviceStatus } from '#supervisor/service.ts'
import { missingSshAgent } from '#supervisor/ssh-agent.ts'
import { supervise } from '#supervisor/supervise.ts'
import { type Cli, hostOf } from '../cli.ts'
import { indent, stamp } from '../layout.ts'
import { EXIT } from '../output.ts'

export function addSupervise(program: Command, cli: Cli): void {
  const { context, output } = cli
  const host = hostOf(cli, 'supervisor')
  program
    .command('supervise')
    .description(
      'do what `up` does, then restart agents that crash, and run Telegram and the triggers, until Ctrl-C',
    )
    .action(async () => {
      context.config()
      output.isLog = true
      Object.assign(cli.env, missingSshAgent(context.settings.home, cli.env))
      const stop = new AbortController()
      for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => stop.abort())
      const jobs = cli.backgroundJobs()
      function say(text: string): void {
        const ts = iso(context.now())
        output.event({ ts, text }, () => `${stamp(ts)}  ${text}`)
      }
      cli.followFleet()
      await supervise({ host, matchJobs: () => jobs.match(), say, signal: stop.signal }).finally(() =>
        jobs.stop(),
      )
    })

  program
    .command('service')
    .description('have systemd or launchd run the supervisor: install, remove or status')
    .addArgument(new Argument('<action>').choices(['install', 'remove', 'status']))
    .option('--dry-run', 'show what would be written and run, and change nothing')
    .action(async (action: string, { dryRun = false }: { dryRun?: boolean }) => {
      if (action === 'status') {
        const status = await serviceStatus(host)
        return output.result(status, describe(status))
      }
      const change = action === 'install' ? planInstall(host) : planRemoval(host)
      if (!change) return output.result({ changed: false, dryRun }, 'No service is installed.')
      const { apply, advice, ...shown } = change
      const { file, content, commands } = shown
      const data = { ...shown, changed: !dryRun, dryRun }
      if (dryRun) {
        const what = content ? `Would write ${file}:\n\n${content}` : `Would remove ${file}.`
        return output.result(
          data,
          `${what}\nWould run:\n${indent(commands.map((words) => words.join(' ')).join('\n'))}`,
        )
      }
      const problems = await apply()
      if (!content)
        return output.result(data, `Removed ${file}. The agents go on, and \`agent-hq down\` stops them.`)
      const { state, active } = await serviceStatus(host)
      if (problems.some(({ check, level }) => check === 'service' && level === 'fail'))
        output.exitCode = EXIT.refused
      output.result(
        { ...data, state, problems },
        [`Installed ${file}${active ? ', and started it' : ''}.`, advice].filter(Boolean).join('\n'),
      )
      for (const { detail, remedy } of problems) output.warn(`${detail} ${remedy}`)
    })
}

function describe({ file, installed, detail, log, supervised, outdated }: ServiceStatus): string {
  const restart = installed ? 'Run: agent-hq service install' : 'Restart it.'
  return [
    installed
      ? `Installed as ${file}, and ${detail}.`
      : 'No service is installed. Run: agent-hq service install',
    log?.text.trim() && `It last said:\n${indent(log.text.trim())}`,
    log && `Its log: ${log.place}`,
    supervised ? 'A supervisor is running.' : 'No supervisor is running.',
    outdated && `It still runs another version of Agent HQ than this one. ${restart}`,
  ]
    .filter(Boolean)
    .join('\n')
}
