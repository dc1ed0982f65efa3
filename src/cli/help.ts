import type { Command } from 'commander'

/** Every listed command, under what the user wants to do, with its line in `agent-hq --help`. */
const GROUPS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  'Get started:': {
    init: 'set up a team that you can reach from your phone',
    start: 'run Claude Code, or another client, as an agent here',
    setup: "add Agent HQ to a client's sessions, or set up Telegram",
    doctor: 'check the set-up, and say how to mend it',
    demo: 'watch two sample agents talk',
    completion: 'print the completion script for a shell',
  },
  'See what is going on:': {
    top: 'what needs you and what each agent is doing, live',
    dashboard: 'the same in a browser',
    status: 'the state of everything, one agent or one message',
    agents: 'list the agents',
    watch: 'stream the conversation',
    log: 'show the latest messages and events',
    search: 'find messages',
    usage: "show each agent's tokens, and your plan's quota",
    digest: 'what has happened lately, in a few lines',
    whoami: 'print the name that this shell speaks as',
  },
  'Write and answer:': {
    send: 'send a message',
    inbox: 'show unread mail, or wait for some',
    answer: "answer an agent's question, or list the open ones",
    ask: 'ask the human from a script, and wait',
    schedules: 'send messages and reminders at set times',
    withdraw: 'take back a message that is unread or held',
    redact: "remove a message's text everywhere",
  },
  'Step in:': {
    held: 'list or settle the mail that the pair rule has stopped',
    unlock: 'let a pair write to each other again',
    pause: 'stop an agent, or all, from writing to other agents',
    resume: 'end a pause',
    fallback: "hand a limited agent's work to its fallback",
  },
  'Run agents unattended:': {
    up: 'start the agents that should be running, detached',
    down: 'stop the detached agents until the next `up`',
    stop: 'stop one, and keep `up` from starting it',
    restart: 'restart one, in its own conversation',
    new: 'give one a new conversation',
    model: "show or change one's model",
    attach: "enter one's terminal",
    screen: "print one's screen",
    interrupt: "press Esc in one's terminal",
    compact: "compact one's conversation",
    supervise: 'restart agents that crash, until Ctrl-C',
    service: 'have systemd or launchd run the supervisor',
  },
  'Work as a team:': {
    tasks: 'give out work, and follow it',
    rooms: 'talk in a group',
    claims: 'say who is working on which files',
    documents: 'share texts, with their versions',
    workers: 'run helper agents',
    handoff: "pass an agent's work on to another",
    'ask-copy': 'ask a copy of an agent, without interrupting it',
    react: 'acknowledge a message without a reply',
    'search-messages': 'find messages that one agent may see',
    'restart-self': 'restart the agent whose shell this is, afresh',
  },
  'Configure and connect:': {
    config: 'show or change any key of the registry',
    add: 'list an agent in the registry',
    remove: 'take an agent off the registry',
    triggers: 'list the commands and webhooks that events fire',
    gateway: 'serve MCP and a REST API over HTTP',
    token: "manage the gateway's tokens",
    uninstall: 'undo setup and service, and say what is left',
    serve: "run one agent's MCP server on stdio, as clients do",
  },
}

const EXAMPLE = `Your own Claude Code and Codex sessions as a team, on your phone.

Example:
  agent-hq init                 set up a team, step by step
  agent-hq start nova --tmux    start an agent in this folder, detached
  agent-hq send nova "Hello"    write to it
  agent-hq top                  see what needs you
`

const MORE = '\nSee `agent-hq <command> --help` for its arguments and options.'
const EXIT_CODES = '\nExit codes: 0 done, 1 refused or failed, 2 wrong usage, 3 a wait ran out.'

/** Its subcommands, or the choices of its first argument. */
function actionsOf(command: Command): readonly string[] {
  return command.registeredArguments[0]?.argChoices ?? command.commands.map((one) => one.name())
}

/** Call it once all commands are added. */
export function arrangeHelp(program: Command): void {
  const listed = Object.entries(GROUPS).flatMap(([group, commands]) =>
    Object.entries(commands).map(([name, summary]) => ({ group, name, summary })),
  )
  for (const command of program.commands) {
    const entry = listed.find(({ name }) => name === command.name())
    if (!entry) continue
    const actions = actionsOf(command).join(' | ')
    command.helpGroup(entry.group).summary(actions ? `${entry.summary}\n${actions}` : entry.summary)
  }
  const place = (command: Command): number => listed.findIndex(({ name }) => name === command.name())
  program
    .commandsGroup('Get started:')
    .helpCommand('help [command]', "show a command's help")
    .configureHelp({
      ...program.configureHelp(),
      subcommandTerm: (command) => command.name(),
      // Commander would order the groups by when their first command was added.
      groupItems: (_, visible, groupOf) => {
        const groups = new Map(Object.keys(GROUPS).map((group) => [group, [] as typeof visible]))
        const rank = (item: (typeof visible)[number]): number =>
          'commands' in item && place(item) >= 0 ? place(item) : listed.length
        for (const item of visible.toSorted((a, b) => rank(a) - rank(b)))
          groups.set(groupOf(item), [...(groups.get(groupOf(item)) ?? []), item])
        return new Map([...groups].filter(([, items]) => items.length > 0))
      },
    })
    .addHelpText('before', EXAMPLE)
    .addHelpText('after', MORE)
    .addHelpText('afterAll', EXIT_CODES)
}
