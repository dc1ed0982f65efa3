import type { Client } from '#clients/client.ts'
import { findProgram } from '#clients/common/server-command.ts'
import { CLIENTS } from '#clients/list.ts'
import type { Environment } from '#config/settings.ts'
import { type Finding, fail, ok, warn } from '#core/finding.ts'
import { isKeychainLocked } from '#launch/keychain.ts'

// What a machine needs before `init` can set a team up on it.

const OLDEST_NODE = '20.18.1'

/** The clients that `init` offers: each can be given the server, and its instructions, for one launch. */
export const OFFERED: readonly Client[] = CLIENTS.filter(({ firstUse }) => firstUse)

export interface FoundClient {
  readonly client: Client
  readonly state: 'missing' | 'signed out' | 'locked out' | 'signed in' | 'installed'
}

export interface Machine {
  readonly platform: NodeJS.Platform
  readonly node: string
  readonly hasTmux: boolean
  readonly clients: readonly FoundClient[]
}

export function programOf({ programs = [], id }: Client): string {
  return programs[0] ?? id
}

export function isUsable({ state }: FoundClient): boolean {
  return state === 'signed in' || state === 'installed'
}

async function findClient(client: Client, env: Environment): Promise<FoundClient> {
  const program = findProgram(programOf(client), env)
  if (!program) return { client, state: 'missing' }
  const isSignedIn = await client.firstUse?.isSignedIn?.(program, env)
  if (isSignedIn === false && client.relaunch?.insteadOfKeychain && (await isKeychainLocked(env)))
    return { client, state: 'locked out' }
  return { client, state: isSignedIn === undefined ? 'installed' : isSignedIn ? 'signed in' : 'signed out' }
}

export async function inspectMachine(env: Environment): Promise<Machine> {
  return {
    platform: process.platform,
    node: process.versions.node,
    hasTmux: findProgram('tmux', env) !== undefined,
    clients: await Promise.all(OFFERED.map((client) => findClient(client, env))),
  }
}

/** `level` says how much it matters if the client cannot be used. */
export function clientFinding(
  { client: { title, firstUse }, state }: FoundClient,
  level: typeof fail = fail,
): Finding {
  if (state === 'missing')
    return level(title, 'is not installed.', `Run \`${firstUse?.install}\`, then \`${firstUse?.signIn}\`.`)
  if (state === 'locked out')
    return level(
      title,
      'cannot read its login, since the keychain is locked, as it is over SSH.',
      'Run `security unlock-keychain`.',
    )
  if (state === 'signed out') return level(title, 'is not signed in.', `Run \`${firstUse?.signIn}\`.`)
  return ok(
    title,
    state === 'signed in' ? 'is signed in.' : 'is installed. Whether it is signed in is not known.',
  )
}

/** Each finding reads as a sentence after its check's name. One client that works is enough. */
export function machineFindings({ platform, node, hasTmux, clients }: Machine): Finding[] {
  if (platform === 'win32')
    return [
      fail(
        'Windows',
        'cannot keep agents running by itself.',
        'Run `wsl --install`, and install Agent HQ in there.',
      ),
    ]
  const getTmux =
    platform === 'darwin' ? '`brew install tmux`' : "`sudo apt install tmux`, or your system's like of it"
  const installed = clients.filter(({ state }) => state !== 'missing')
  const level = clients.some(isUsable) ? warn : fail
  return [
    node.localeCompare(OLDEST_NODE, 'en', { numeric: true }) >= 0
      ? ok('Node', `is ${node}.`)
      : fail('Node', `is ${node}, which is too old.`, `Install ${OLDEST_NODE} or later, from nodejs.org.`),
    hasTmux
      ? ok('tmux', 'is installed.')
      : fail(
          'tmux',
          'is not installed. Agents run in it, so that they outlive this terminal.',
          `Run ${getTmux}.`,
        ),
    ...(installed.length > 0 ? installed : clients.slice(0, 1)).map((found) => clientFinding(found, level)),
  ]
}
