import { type Command, InvalidArgumentError } from 'commander'
import type { Filter } from '#core/describe-event.ts'
import { parseAddress } from '#core/messages/address.ts'
import { orThrow } from '#core/refusal.ts'
import { parseTime, TIME_HINT } from '#core/time.ts'
import { resolve } from '#services/agents/directory.ts'
import { latest } from '#services/history/lookup.ts'
import { search } from '#services/history/search.ts'
import { notePeek } from '#services/mail/read-evidence.ts'
import type { Cli } from '../cli.ts'
import { eventBlock, messageBlock } from '../layout.ts'
import { numberFrom } from '../option-parsers.ts'

export function withFilters(command: Command): Command {
  return command
    .option('--agent <name>', 'only what involves this agent', parseAddress)
    .option('--from <name>', 'only what this agent sent', parseAddress)
    .option('--to <name>', 'only what was sent to this agent', parseAddress)
}

function since(typed: string, now: number): number {
  const at = parseTime(typed, now, -1)
  if (at === undefined) throw new InvalidArgumentError(TIME_HINT)
  return at
}

export function addLog(program: Command, { context, output }: Cli): void {
  /** A removed agent still has a history, so names are checked only when nothing is found. */
  function show<T>(
    found: readonly T[],
    block: (one: T) => string,
    none: string,
    { agent, from, to }: Filter,
  ): void {
    if (found.length === 0) for (const name of [agent, from, to]) if (name) orThrow(resolve(context, name))
    notePeek(context)
    output.result(found, found.map(block).join('\n') || none)
  }

  program
    .command('log')
    .description('show the latest messages, refusals and other events')
    .argument('[agent]', 'only those that involve this agent', parseAddress)
    .option('-n, --limit <count>', 'how many', numberFrom(1, 1_000_000), 50)
    .action((agent: string | undefined, { limit }: { limit: number }) => {
      show(latest(context, limit, { agent }), (one) => eventBlock(one), 'No messages yet.', { agent })
    })

  withFilters(program.command('search'))
    .description('find the latest messages that hold all these words, in any case')
    .argument('<words...>')
    .option('--since <when>', 'a date, or an age such as 2h', (typed: string) => since(typed, context.now()))
    .option('-n, --limit <count>', 'how many', numberFrom(1, 100_000), 50)
    .action((words: string[], options: Filter & { limit: number; since?: number }) => {
      const found = search(context, { ...options, contains: words.join(' ') }).reverse()
      show(found, messageBlock, 'No message matches.', options)
    })
}
