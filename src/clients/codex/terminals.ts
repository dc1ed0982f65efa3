import type { Environment } from '#config/settings.ts'
import type { ServerLaunch } from '../client.ts'
import {
  allProcesses,
  folderOf,
  type ProcessInfo,
  processInfo,
  runs,
  variablesOf,
} from '../common/processes.ts'

// Plain `codex` runs every conversation in one shared daemon. So a server's parent is not its terminal, and its
// variables are those of whichever terminal came first.

/** What makes a terminal a particular agent. */
const IDENTITY = ['AGENT_HQ_NAME', 'AGENT_HQ_PORT']

export const OWN_TERMINAL: string =
  "a Codex of its own, since plain `codex` gives every terminal the first one's variables: agent-hq start <name> --command codex"

/** One process for each Codex terminal that is in that folder, or may be. The newest comes last. */
function terminalsIn(folder: string): ProcessInfo[] {
  const here = allProcesses().filter(
    (one) => one.tty && runs(one, 'codex') && (folderOf(one) ?? folder) === folder,
  )
  return [...new Map(here.sort((a, b) => a.pid - b.pid).map((one) => [one.tty, one])).values()]
}

export function isOnlyTerminal(folder: string): boolean {
  const parent = processInfo(process.ppid)
  return (parent?.tty !== undefined && runs(parent, 'codex')) || terminalsIn(folder).length <= 1
}

export function launchBy(parent: ProcessInfo, env: Environment): ServerLaunch {
  if (!parent.args.includes('--managed-daemon'))
    return { isHeadless: parent.args.slice(1).some((arg) => arg === 'exec' || arg === 'e') }
  const inherited = variablesOf(parent, IDENTITY)
  // A name that the daemon does not have is from the configuration file, and is meant for every terminal.
  if (inherited && inherited.AGENT_HQ_NAME !== env.AGENT_HQ_NAME) return { sharesVariables: true }
  const terminal = terminalsIn(process.cwd()).at(-1)
  const variables = terminal && variablesOf(terminal, IDENTITY)
  const isInDoubt = !variables && env.AGENT_HQ_NAME
  const warning = isInDoubt
    ? `If this terminal is not meant to be ${env.AGENT_HQ_NAME}, it needs ${OWN_TERMINAL}`
    : undefined
  return { sharesVariables: true, variables, warning }
}
