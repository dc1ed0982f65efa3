import { Command, CommanderError } from 'commander'
import { WITH_COMPANION } from '#clients/common/companion.ts'
import { orThrow, refuse } from '#core/refusal.ts'
import { objectionTo, shellActor } from '#services/agents/access.ts'
import { explainInShell } from '#services/agents/shell-identity.ts'
import { accessOf } from './access.ts'
import type { Cli } from './cli.ts'
import { addAgents } from './commands/agents.ts'
import { addCompletion } from './commands/completion.ts'
import { addConfig } from './commands/config.ts'
import { addControls } from './commands/controls.ts'
import { addDashboard } from './commands/dashboard.ts'
import { addDemo } from './commands/demo.ts'
import { addDigest } from './commands/digest.ts'
import { addDoctor } from './commands/doctor.ts'
import { addGateway } from './commands/gateway.ts'
import { addHeld } from './commands/held.ts'
import { addHook } from './commands/hook.ts'
import { addInbox } from './commands/inbox.ts'
import { addInit } from './commands/init.ts'
import { addLog } from './commands/log.ts'
import { addQuestions } from './commands/questions.ts'
import { addRedact } from './commands/redact.ts'
import { addRegistry } from './commands/registry.ts'
import { addSchedules } from './commands/schedules.ts'
import { addSend } from './commands/send.ts'
import { addSetup } from './commands/setup.ts'
import { addStart } from './commands/start.ts'
import { addStatus } from './commands/status.ts'
import { addSupervise } from './commands/supervise.ts'
import { addTeam } from './commands/team.ts'
import { addToken } from './commands/token.ts'
import { addTop } from './commands/top.ts'
import { addTriggers } from './commands/triggers.ts'
import { addUninstall } from './commands/uninstall.ts'
import { addUp } from './commands/up.ts'
import { addUsage } from './commands/usage.ts'
import { addWatch } from './commands/watch.ts'
import { addWhoami } from './commands/whoami.ts'
import { arrangeHelp } from './help.ts'
import { EXIT } from './output.ts'
import { explainWrongUsage, UsageError } from './usage-errors.ts'

const COMMANDS = [
  addInit,
  addStart,
  addUp,
  addSupervise,
  addSetup,
  addUninstall,
  addDoctor,
  addSend,
  addInbox,
  addAgents,
  addLog,
  addStatus,
  addUsage,
  addDigest,
  addSchedules,
  addWatch,
  addDashboard,
  addQuestions,
  addControls,
  addHeld,
  addRedact,
  addRegistry,
  addConfig,
  addGateway,
  addToken,
  addDemo,
  addTeam,
  addHook,
  addTop,
  addWhoami,
  addTriggers,
  addCompletion,
]

/** These look at other machines only if they need to, and then join the fleet themselves. */
const LOCAL = [
  'serve',
  'setup',
  'config',
  'uninstall',
  'attach',
  'stop',
  'demo',
  'service',
  'hook',
  'completion',
  'complete',
  WITH_COMPANION,
]

/** Every command, behind the check of who may run it. */
export function buildProgram(args: readonly string[], cli: Cli): Command {
  const { output } = cli
  const program = new Command('agent-hq')
    .helpOption('-h, --help', 'show this help')
    .option('--json', 'print the result as JSON')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => {} })
    .on('option:json', () => {
      output.json = true
    })
  program.hook('preAction', (_, command) => {
    const access = accessOf(command)
    if (access.who !== 'anyone') orThrow(objectionTo(cli.context, shellActor(cli.context), access))
  })
  program.hook('preSubcommand', (_, command) => {
    if (LOCAL.includes(command.name())) return
    command.hook('preAction', async () => {
      await cli.joinFleet()
      if (command.name() === 'doctor') return
      for (const warning of [cli.context.registry.warning(), ...cli.context.machines.warnings()])
        if (warning) output.warn(warning)
    })
  })
  // After a command's name, -V would end a `send` whose text holds it, with nothing sent and exit code 0.
  const first = args.find((arg) => arg !== '--json')
  if (first === undefined || first.startsWith('-')) program.version(cli.version)
  program
    .command('serve')
    .description("run one agent's MCP server on stdio (the default when stdin is not a terminal)")
    .action(cli.serve)
  for (const add of COMMANDS) add(program, cli)
  arrangeHelp(program)
  explainWrongUsage(program)
  return program
}

/** Runs one command line, and returns its exit code. */
export async function runCommandLine(args: readonly string[], cli: Cli): Promise<number> {
  const { output } = cli
  try {
    await buildProgram(args, cli).parseAsync(args.length === 0 ? ['--help'] : args, { from: 'user' })
  } catch (error) {
    if (error instanceof UsageError) output.fail(refuse('invalid_argument', error.message), EXIT.usage)
    else if (!(error instanceof CommanderError)) output.fail(explainInShell(cli.context, error))
  }
  return output.exitCode
}
