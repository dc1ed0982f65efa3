import { existsSync } from 'node:fs'
import type { Command } from 'commander'
import { findKey, meaningOf, pathsIn } from '#config/registry/keys.ts'
import { userPath } from '#config/settings.ts'
import { changeKey, readRegistryFile } from '#services/agents/registry-changes.ts'
import type { Cli } from '../cli.ts'
import { shortPath } from '../layout.ts'
import { firstListLines } from './registry.ts'

const KEY = 'such as guardrails.rounds, agents.nova.launch.folder or triggers.0.url'

/** A client is given these when it starts. */
const AT_LAUNCH = /^(launch\.(folder|command|args|worktree)|port)\b/

export function addConfig(program: Command, { context, output }: Cli): void {
  const registry = context.settings.registryPath
  const config = program.command('config').description('show or change any key of the registry')

  async function change(typed: string, words?: readonly string[]): Promise<void> {
    const { key, value, alsoListed } = await changeKey(context, typed, words)
    const [name, [section, agent = '', ...inside]] = [key.path.join('.'), key.path]
    const isRunning = section === 'agents' && context.agents.isRunning(String(agent))
    const done = words
      ? `Set ${name} to ${JSON.stringify(value)} in`
      : `Removed ${name}, which was ${JSON.stringify(key.value)}, from`
    const lines = [
      !words && key.value === undefined ? `${name} was not set.` : `${done} ${shortPath(registry)}.`,
      ...(alsoListed ? firstListLines(alsoListed, false) : []),
      ...(isRunning && AT_LAUNCH.test(inside.join('.')) ? [`${agent} takes that up at its next start.`] : []),
      ...(inside[0] === 'instructions'
        ? [`That applies from its next new conversation: agent-hq new ${agent}`]
        : []),
    ]
    for (const path of pathsIn(key, value))
      if (!existsSync(userPath(path, '/'))) output.warn(`${path} is not there yet.`)
    output.result({ key: name, value: value ?? null, before: key.value ?? null, registry }, lines.join('\n'))
  }

  config
    .command('get')
    .description('print a value, or the whole registry; nothing if it is not set')
    .argument('[key]', KEY)
    .action((typed: string | undefined) => {
      const file = readRegistryFile(context)
      const key = typed === undefined ? undefined : findKey(typed, file)
      const [name, value] = key ? [key.path.join('.'), key.value] : ['', file]
      if (key && value === undefined) output.aside(`${name} is not set. ${meaningOf(key) ?? ''}`.trim())
      const text = typeof value === 'string' ? value : (JSON.stringify(value, null, 2) ?? '')
      output.result({ key: name, value: value ?? null }, text)
    })

  config
    .command('set')
    .description('set a key, if the registry stays valid; its comments are kept')
    .argument('<key>', KEY)
    .argument(
      '<value...>',
      "text, a number, true or false, JSON, or a list's items; put -- before any that begins with -",
    )
    .action((typed: string, words: string[]) => change(typed, words))

  config
    .command('unset')
    .description('remove a key, so that its default applies')
    .argument('<key>', KEY)
    .action((typed: string) => change(typed))
}
