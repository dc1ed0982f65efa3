import type { Command } from 'commander'
import { orThrow } from '#core/refusal.ts'
import { plural } from '#core/text.ts'
import { revokeGrants } from '#gateway/oauth/grants.ts'
import { addAgent, removeAgent } from '#services/agents/registry-changes.ts'
import type { Cli } from '../cli.ts'
import { numberFrom } from '../option-parsers.ts'

interface AddOptions {
  readonly port?: number
  readonly botUsername?: string
  readonly description?: string
}

/** What a list of agents means for those that were not named. */
export function firstListLines(alsoListed: readonly string[], isOpen: boolean): string[] {
  return [
    ...(alsoListed.length > 0
      ? [`Also added those that were already taking part: ${alsoListed.join(', ')}.`]
      : []),
    ...(isOpen ? [] : ['Only listed agents may take part. To let in any: agent-hq config set autoJoin true']),
  ]
}

export function addRegistry(program: Command, { context, output }: Cli): void {
  const registry = context.settings.registryPath
  program
    .command('add')
    .description('list an agent in the registry')
    .argument('<name>', 'its name')
    .option('--port <port>', 'the port it listens on (default: any free one)', numberFrom(1, 65_535))
    .option('--bot-username <name>', 'mentioned in Telegram on messages to it')
    .option('--description <text>', 'what it does; other agents see this')
    .action(async (typed: string, { port, botUsername, description }: AddOptions) => {
      const { name, alsoListed, open } = orThrow(
        await addAgent(context, typed, { port, botUsername, description }),
      )
      const lines = [`Added ${name} to ${registry}.`, ...firstListLines(alsoListed, open)]
      output.result({ name, alsoListed, registry }, lines.join('\n'))
    })

  program
    .command('remove')
    .description('take an agent off the registry; its unread mail is kept')
    .argument('<name>', 'its name')
    .action(async (typed: string) => {
      const result = orThrow(await removeAgent(context, typed))
      const { name, unread, machine } = result
      const wasApp = await revokeGrants(context, ({ agent }) => agent === name)
      const kept =
        unread > 0
          ? ` Its mail is kept: ${plural(unread, 'message')}, in \`agent-hq inbox ${name}\`. The next agent of that name gets it, in whatever folder.`
          : ''
      output.result(
        result,
        machine
          ? `Removed ${name} from the fleet until it runs again. ${machine} still knows it, and its mail is kept.`
          : `Removed ${name}${wasApp ? ", and ended its app's access" : ''}.${kept}`,
      )
    })
}
