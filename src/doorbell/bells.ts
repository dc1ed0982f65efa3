import { refusingFile } from '#clients/claude-code/settings.ts'
import { type Environment, variable } from '#config/settings.ts'
import type { Bell } from '#services/session/doorbell.ts'

export interface Surroundings {
  readonly env: Environment
  readonly project: string
  readonly isClaudeCode: boolean
  agentName(): string
}

/** The ways to ring this process's client, best first. Each loads its code when it is first rung. */
export function bellsFor({ env, project, isClaudeCode, agentName }: Surroundings): Bell[] {
  // Another client inherits this when it is started from a Claude Code shell, and the session is then not ours.
  const socket = isClaudeCode ? variable(env, 'CLAUDE_CODE_MESSAGING_SOCKET') : undefined
  const tmuxSocket = variable(env, 'TMUX')?.replace(/,\d+,-?\d+$/, '')
  const pane = variable(env, 'TMUX_PANE')
  // Typing into a session that refuses messages would be a way round the refusal.
  const welcome = (): boolean => !isClaudeCode || refusingFile(env, project) === undefined

  const bells: Bell[] = []
  if (socket) {
    bells.push({
      way: 'session',
      usable: welcome,
      async ring(text) {
        const { postToSession } = await import('#clients/claude-code/socket.ts')
        return (await postToSession(socket, variable(env, 'CLAUDE_CODE_MESSAGING_TOKEN'), text))
          ? 'rung'
          : 'failed'
      },
    })
  }
  if (tmuxSocket && pane) {
    bells.push({
      way: 'tmux',
      usable: welcome,
      ring: async (text) => (await import('./tmux-pane.ts')).typeIntoPane(tmuxSocket, pane, text, env),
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
