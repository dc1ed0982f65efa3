import type { Command, CommanderError } from 'commander'

const HELP_FLAGS = ['-h', '--help']
const TEXT_ADVICE = 'If it is part of the text, put -- before the text.'

/** Wrong usage, in words that say what to do. */
export class UsageError extends Error {
  constructor(command: Command, ...lines: (string | false)[]) {
    super([...lines.filter(Boolean), `See \`${pathOf(command)} --help\`.`].join('\n'))
  }
}

function pathOf(command: Command): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name()
}

function takes(command: Command, ...names: string[]): boolean {
  return command.registeredArguments.some((argument) => names.includes(argument.name()))
}

function takesText(command: Command): boolean {
  return takes(command, 'text', 'question', 'note', 'words', 'reaction')
}

function adviceFor(command: Command, { code, message }: CommanderError): string | false {
  if (code !== 'commander.unknownOption' || message.includes('Did you mean')) return false
  if (takes(command, 'args')) return "If it is the client's own, put -- before it."
  if (takes(command, 'value')) return 'If it is part of the value, put -- before the value.'
  return takesText(command) && TEXT_ADVICE
}

/** Makes a command, and all under it, throw a `UsageError` for wrong usage. */
export function explainWrongUsage(command: Command): void {
  command.exitOverride((error) => {
    if (error.exitCode === 0) throw error
    const problem = error.code === 'commander.help' ? 'name a command' : error.message.replace(/^error: /, '')
    throw new UsageError(command, problem, adviceFor(command, error))
  })
  // Help exits with 0, so a text that holds `-h` would pass for one that was sent.
  command.addHelpText('before', () => {
    const flag = command.args.find((arg) => HELP_FLAGS.includes(arg))
    if (flag && takesText(command) && command.args.some((arg) => !HELP_FLAGS.includes(arg)))
      throw new UsageError(command, `${flag} came with other words, so nothing was done.`, TEXT_ADVICE)
    return ''
  })
  command.commands.forEach(explainWrongUsage)
}
