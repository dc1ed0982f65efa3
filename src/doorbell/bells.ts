import type { Client } from '#clients/client.ts'
import { LAUNCH_ID } from '#config/launch-variables.ts'
import { type Environment, variable } from '#config/settings.ts'
import type { Bell } from '#services/session/bell.ts'

export interface BellOptions {
  readonly env: Environment
  readonly project: string
  readonly client: Client | undefined
  agentName(): string
  /** The pattern that the agent's launch gives for its idle prompt. */
  idlePrompt(): string | undefined
}

function paneIn(env: Environment): { socket: string | undefined; pane: string | undefined } {
  return { socket: variable(env, 'TMUX')?.replace(/,\d+,-?\d+$/, ''), pane: variable(env, 'TMUX_PANE') }
}

/** The process of the tmux server that `start --tmux` began for this agent. */
export function ownTmuxPid(env: Environment): number | undefined {
  const [, pid] = /,(\d+),-?\d+$/.exec(variable(env, 'TMUX') ?? '') ?? []
  return pid && isOwnTerminal(env) ? Number(pid) : undefined
}

/** Whether `start --tmux` opened it, so that the pane holds this client and nothing else. */
function isOwnTerminal(env: Environment): boolean {
  return variable(env, LAUNCH_ID) !== undefined && /\/agent-hq-\w+$/.test(paneIn(env).socket ?? '')
}

/** What a detached agent's terminal shows. Empty for any other. */
export async function ownScreen(env: Environment): Promise<string> {
  const { socket, pane } = paneIn(env)
  return socket && pane && isOwnTerminal(env)
    ? (await import('./tmux-pane.ts')).screenOf(socket, pane, env)
    : ''
}

/** Whether it runs in a tmux session that nobody is attached to. */
export async function isUnattended(env: Environment): Promise<boolean> {
  const { socket, pane } = paneIn(env)
  return socket && pane ? (await import('./tmux-pane.ts')).isDetached(socket, pane, env) : false
}

/** The ways to ring this process's client, best first.  */
export function bellsFor({ env, project, client, agentName, idlePrompt }: BellOptions): Bell[] {
  // Only the client that is connected is asked. It may have inherited the variables of another's session.
  const wake = client?.waker?.(env)
  const { socket: tmuxSocket, pane } = paneIn(env)
  // Typing into a session that refuses messages would be a way round the refusal.
  const welcome = (): boolean => !client?.refusesRings?.(env, project)

  const bells: Bell[] = []
  if (wake)
    bells.push({
      way: 'session',
      usable: welcome,
      speaksAsUser: () => client?.wakesAsUser?.() === true,
      isReady: () => client?.canWake?.(env) !== false,
      ring: async (text) => ((await wake(text)) ? 'rung' : 'failed'),
    })
  if (tmuxSocket && pane) {
    bells.push({
      way: 'tmux',
      usable: welcome,
      isOwnTerminal: isOwnTerminal(env),
      // An input line that is not known is never typed into.
      isReady: () => client === undefined || client.inputLine !== undefined || idlePrompt() !== undefined,
      ring: async (text, known) =>
        (await import('./tmux-pane.ts')).typeIntoPane(tmuxSocket, pane, text, env, {
          ...known,
          prompt: idlePrompt(),
        }),
    })
  }
  bells.push({
    way: 'desktop',
    usable: () => true,
    async ring(text) {
      const { notifyDesktop } = await import('./desktop.ts')
      return (await notifyDesktop(`Mail for ${agentName()}`, text, env)) ? 'rung' : 'failed'
    },
  })
  return bells
}
