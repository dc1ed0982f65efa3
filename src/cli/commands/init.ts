import { type Command, InvalidArgumentError, Option } from 'commander'
import { TEAMS } from '#init/teams.ts'
import type { Cli } from '../cli.ts'
import type { AgentFlags, InitFlags } from '../init/flags.ts'
import { numberFrom } from '../option-parsers.ts'

export function addInit(program: Command, cli: Cli): void {
  const agents: AgentFlags[] = []
  const ofLastAgent =
    (key: keyof AgentFlags) =>
    (value: string): void => {
      const last = agents.at(-1)
      if (!last) throw new InvalidArgumentError('Put it after the --agent that it is for.')
      last[key] = value
    }
  const command = program
    .command('init')
    .description(
      'set up a team that you can reach from your phone, or change it; it asks what no flag answers',
    )
    .option('-y, --yes', 'take the suggested answer wherever no flag gives one')
    .addOption(
      new Option(
        '--team <kind>',
        'personal agents, or a lead with a reviewer (the first two --agent)',
      ).choices(TEAMS),
    )
    .option(
      '--agent <name>',
      'add or change this agent; repeat it, each with the next four',
      (name: string) => {
        agents.push({ name })
      },
    )
    .option('--folder <path>', 'where it works', ofLastAgent('folder'))
    .option('--description <text>', 'what it is for, in a line', ofLastAgent('description'))
    .option('--client <name>', 'claude, codex or opencode', ofLastAgent('client'))
    .option('--instructions <file>', 'a file of your own to add to its prompt', ofLastAgent('instructions'))
  for (const [flag, meaning] of [
    ['telegram', 'pair a bot, whose token is in AGENT_HQ_TELEGRAM_TOKEN or on stdin'],
    ['relay-prompts', 'bring permission prompts, questions and plans to you'],
    ['remote-control', 'start, stop and see agents from Telegram'],
    ['schedules', 'let agents set reminders and recurring work'],
    ['service', 'have systemd or launchd keep the agents running'],
    ['keep-awake', 'have that service keep a Mac awake'],
  ] as const)
    command.option(`--${flag}`, meaning).option(`--no-${flag}`, 'do not')
  command
    .option('--reserve <percent>', "how much of your plan's quota is kept for you", numberFrom(0, 100))
    .option('--no-start', 'leave it to `up` or the service to start the agents, with no greeting')
    .action(async (flags: InitFlags) => {
      const { runInit } = await import('../init/run.ts')
      await runInit(cli, { ...flags, agents })
    })
}
