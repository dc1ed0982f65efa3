export type Command =
  | { readonly name: 'to'; readonly agent: string; readonly text: string }
  | { readonly name: 'unlock'; readonly a: string; readonly b: string; readonly rounds?: number }
  | { readonly name: 'pause' | 'resume'; readonly agent: string | undefined }
  | { readonly name: 'status' }
  /** Also what an incomplete command comes to. */
  | { readonly name: 'help' }
  | { readonly name: 'unknown' }

export const HELP: string = `Reply to a message to write to its sender, or to answer its question.

/to <agent> <text> - write to an agent
/status - agents, locks and questions
/unlock <a> <b> [rounds] - end a pair's cooldown
/pause [agent] - stop one agent, or all, from writing to other agents
/resume [agent] - let them write again
/help - this list`

/** Undefined for a text that is no command. `bot` is the username after `@`, if the command names one. */
export function parseCommand(text: string): { command: Command; bot: string | undefined } | undefined {
  const [, word, bot, rest = ''] = /^\/(\w+)(?:@(\w+))?(?:\s+([\s\S]*))?$/.exec(text) ?? []
  return word === undefined ? undefined : { command: commandOf(word.toLowerCase(), rest), bot }
}

function commandOf(name: string, rest: string): Command {
  const words = rest.split(/\s+/).filter(Boolean)
  const [first, second] = words
  if (name === 'to' && first && second)
    return { name, agent: first, text: rest.slice(first.length).replace(/^[^\S\n]*\n|^\s/, '') }
  if (name === 'unlock' && first && second && words.length === 2) return { name, a: first, b: second }
  const rounds = /^(?:(?:--|—)?rounds[ =])?(\d+)$/.exec(words.slice(2).join(' '))?.[1]
  if (name === 'unlock' && first && second && rounds)
    return { name, a: first, b: second, rounds: Number(rounds) }
  if ((name === 'pause' || name === 'resume') && !second) return { name, agent: first }
  if (name === 'status') return { name }
  return { name: ['to', 'unlock', 'pause', 'resume', 'help', 'start'].includes(name) ? 'help' : 'unknown' }
}
