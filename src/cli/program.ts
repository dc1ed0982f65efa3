import { Command, CommanderError } from 'commander'
import { explain, refuse } from '../core/refusal.ts'
import { fleetWarnings } from '../office/checkup.ts'
import { addAgents } from './agents.ts'
import type { Context } from './context.ts'
import { addControls } from './controls.ts'
import { addDashboard } from './dashboard.ts'
import { addDemo } from './demo.ts'
import { addDoctor } from './doctor.ts'
import { addGateway } from './gateway.ts'
import { addInbox } from './inbox.ts'
import { addLog } from './log.ts'
import { EXIT } from './output.ts'
import { addQuestions } from './questions.ts'
import { addRoster } from './roster.ts'
import { addSend } from './send.ts'
import { addSetup } from './setup.ts'
import { addStart } from './start.ts'
import { addStatus } from './status.ts'
import { addTeam } from './team.ts'
import { addToken } from './token.ts'
import { addWatch } from './watch.ts'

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
  addRoster,
  addGateway,
  addToken,
  addDemo,
  addTeam,
]

/** These never look at other machines. */
const LOCAL = ['serve', 'setup', 'attach', 'stop', 'demo']

const EXIT_CODES = '\nExit codes: 0 done, 1 refused or failed, 2 wrong usage, 3 a wait ran out.'

/** Runs one command line, and returns its exit code. */
export async function runProgram(args: readonly string[], context: Context): Promise<number> {
  const { output } = context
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
      await context.joinFleet()
      if (command.name() !== 'doctor')
        for (const warning of fleetWarnings(context.office)) output.warn(warning)
    })
  })
  // Anywhere but first, these would end a `send` whose text holds them, with nothing sent and exit code 0.
  if (args[0] === undefined || args[0].startsWith('-'))
    program.version(context.version).helpOption('-h, --help')
  program
    .command('serve')
    .description("run one agent's MCP server on stdio (the default when stdin is not a terminal)")
    .action(context.serve)
  for (const add of COMMANDS) add(program, context)

  try {
    await program.parseAsync(args.length === 0 ? ['--help'] : args, { from: 'user' })
  } catch (error) {
    if (!(error instanceof CommanderError)) output.fail(explain(error))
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
