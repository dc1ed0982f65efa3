import type { Command } from 'commander'
import { orThrow } from '#core/refusal.ts'
import { humanOnly } from '#services/agents/shell-identity.ts'
import { pausedLine, setPaused } from '#services/human/controls.ts'
import { unlock, unlockedLine } from '#services/human/unlock.ts'
import type { Cli } from '../cli.ts'

export function addControls(program: Command, { context, output }: Cli): void {
  program
    .command('unlock')
    .description("end a pair's cooldown or open exchange, so that either may write again")
    .argument('<a>', 'one agent')
    .argument('<b>', 'the other')
    .option('--rounds <count>', 'allow one discussion of this many messages and replies', Number)
    .action(async (first: string, second: string, { rounds }: { rounds?: number }) => {
      orThrow(humanOnly(context, 'unlock a pair'))
      const result = orThrow(await unlock(context, first, second, rounds))
      const { told: _, ...facts } = result
      output.result(facts, unlockedLine(result))
    })

  for (const [name, description] of [
    ['pause', 'stop an agent from writing to other agents'],
    ['resume', 'let a paused agent write again'],
  ] as const) {
    program
      .command(name)
      .description(description)
      .argument('[agent]', 'default: everyone')
      .action(async (agent: string | undefined) => {
        orThrow(humanOnly(context, `${name} agents`))
        const result = orThrow(await setPaused(context, agent, name === 'pause'))
        output.result(result, pausedLine(result))
      })
  }
}
