import { Command, CommanderError } from 'commander'
import { refuse } from '#core/refusal.ts'
import { explainInShell } from '#services/agents/shell-identity.ts'
import type { Cli } from './cli.ts'
import { addAgents } from './commands/agents.ts'
import { addControls } from './commands/controls.ts'
import { addDashboard } from './commands/dashboard.ts'
import { addDemo } from './commands/demo.ts'
import { addDoctor } from './commands/doctor.ts'
import { addGateway } from './commands/gateway.ts'
import { addHeld } from './commands/held.ts'
import { addInbox } from './commands/inbox.ts'
import { addLog } from './commands/log.ts'
import { addQuestions } from './commands/questions.ts'
import { addRedact } from './commands/redact.ts'
import { addRegistry } from './commands/registry.ts'
import { addSend } from './commands/send.ts'
import { addSetup } from './commands/setup.ts'
import { addStart } from './commands/start.ts'
import { addStatus } from './commands/status.ts'
import { addTeam } from './commands/team.ts'
import { addToken } from './commands/token.ts'
import { addWatch } from './commands/watch.ts'
import { EXIT } from './output.ts'

const COMMANDS = [
  addStart,
  addSetup,
  addDoctor,
  addSend,
  addInbox,
  addAgents,
  addLog,
  addStatus,
  addWatch,
  addDashboard,
  addQuestions,
  addControls,
  addHeld,
  addRedact,
  addRegistry,
  addGateway,
  addToken,
  addDemo,
  addTeam,
]

/** These never look at other machines. */
const LOCAL = ['serve', 'setup', 'attach', 'stop', 'demo']

const EXIT_CODES = '\nExit codes: 0 done, 1 refused or failed, 2 wrong usage, 3 a wait ran out.'

/** Runs one command line, and returns its exit code. */
export async function runCommandLine(args: readonly string[], cli: Cli): Promise<number> {
  const { output } = cli
  const program = new Command('agent-hq')
    .description('Messaging between AI agents: durable, loop-proof, and in view of a human.')
    .helpOption('--help', 'show this help')
    .option('--json', 'print the result as JSON')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => {} })
    .addHelpText('afterAll', EXIT_CODES)
    .exitOverride()
    .on('option:json', () => {
      output.json = true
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
  // Anywhere but first, these would end a `send` whose text holds them, with nothing sent and exit code 0.
  if (args[0] === undefined || args[0].startsWith('-')) program.version(cli.version).helpOption('-h, --help')
  program
    .command('serve')
    .description("run one agent's MCP server on stdio (the default when stdin is not a terminal)")
    .action(cli.serve)
  for (const add of COMMANDS) add(program, cli)

  try {
    await program.parseAsync(args.length === 0 ? ['--help'] : args, { from: 'user' })
  } catch (error) {
    if (!(error instanceof CommanderError)) output.fail(explainInShell(cli.context, error))
    else if (error.exitCode !== 0) {
      const problem =
        error.code === 'commander.help' ? 'name a command' : error.message.replace(/^error: /, '')
      const hint =
        error.code === 'commander.unknownOption' ? '\nPut -- before text that starts with a dash.' : ''
      output.fail(refuse('invalid_argument', `${problem}${hint}\nSee \`agent-hq --help\`.`), EXIT.usage)
    }
  }
  return output.exitCode
}
