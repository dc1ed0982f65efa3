import type { Command } from 'commander'
import { orThrow } from '../core/refusal.ts'
import { type Filter, isNews, matches, type News } from '../core/tell.ts'
import { resolve } from '../office/directory.ts'
import { notePeek } from '../office/evidence.ts'
import { nextEntry } from '../office/follow.ts'
import { latest } from '../office/history.ts'
import { IDLE_MS } from '../office/loop.ts'
import { numberFrom } from './arguments.ts'
import type { Context } from './context.ts'
import { happeningBlock } from './layout.ts'
import { withFilters } from './log.ts'

export function addWatch(program: Command, { office, output, followFleet }: Context): void {
  withFilters(program.command('watch'))
    .description('stream the conversation until Ctrl-C; with --json, one object a line')
    .option('--contains <words>', 'only messages that hold these words')
    .option('-n, --limit <count>', 'how many earlier events to show first', numberFrom(0, 100_000), 10)
    .action(async ({ limit, ...filter }: Filter & { limit: number }) => {
      if (!office.config().open)
        for (const name of [filter.agent, filter.from, filter.to]) if (name) orThrow(resolve(office, name))
      function show(news: News): void {
        if (news.type === 'message' && output.isPiped) notePeek(office)
        output.event(news, (paint) => happeningBlock(news, paint))
      }

      followFleet()
      let position = office.journal.end()
      const earlier = latest(office, limit, filter)
      // What is written while the earlier events are being read would come twice.
      const keyOf = (news: News): string => (news.type === 'message' ? news.id : JSON.stringify(news))
      const shown = new Set(earlier.map(keyOf))
      earlier.forEach(show)
      while (!output.closed.aborted) {
        for (const { entry, after } of office.journal.after(position)) {
          position = after
          if (
            entry &&
            isNews(entry) &&
            entry.type !== 'lock' &&
            matches(entry, filter) &&
            !shown.has(keyOf(entry))
          )
            show(entry)
        }
        await nextEntry(office, position, () => true, { ms: IDLE_MS, signal: output.closed })
      }
    })
}
