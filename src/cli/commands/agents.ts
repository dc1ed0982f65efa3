import type { Command } from 'commander'
import { ago } from '#core/time.ts'
import { viewAgents } from '#services/human/overview.ts'
import type { Cli } from '../cli.ts'
import { shortPath, table } from '../layout.ts'

export function addAgents(program: Command, { context, output }: Cli): void {
  program
    .command('agents')
    .description('list the agents, and who is up')
    .action(() => {
      const agents = viewAgents(context)
      const rows = agents.map(
        ({ name, up, port, unread, description, status, lastActive, project, branch, machine }) => [
          name,
          ...(context.fleet ? [machine ?? '-'] : []),
          up ? 'up' : 'down',
          String(port ?? '-'),
          String(unread),
          lastActive ? ago(lastActive, context.now()) : '-',
          `${project ? shortPath(project) : '-'}${branch ? ` (${branch})` : ''}`,
          description ?? '',
          status ?? '',
        ],
      )
      output.result(
        agents,
        rows.length === 0
          ? 'No agents yet. One appears here when its server first starts, or after `agent-hq add <name>`.'
          : table([
              [
                'AGENT',
                ...(context.fleet ? ['MACHINE'] : []),
                'STATE',
                'PORT',
                'UNREAD',
                'ACTIVE',
                'PROJECT',
                'DESCRIPTION',
                'STATUS',
              ],
              ...rows,
            ]),
      )
      for (const { warning } of agents) if (warning) output.warn(warning)
    })
}
