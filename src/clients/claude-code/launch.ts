import type { Environment } from '#config/settings.ts'
import { explain } from '#core/refusal.ts'
import { SERVER_NAME, type WiringRequest } from '../client.ts'
import { refusesByFlag } from './settings.ts'

/** Settings that follow the user, not one agent or one state folder. */
const CARRIED = /^(TELEGRAM_BOT_TOKEN|AGENT_HQ_(GROUP_ID|TELEGRAM_\w+|NATS_\w+|COOLDOWN_MS|DOORBELL))$/

/** The launch's entry replaces Claude Code's lasting one. A project's file may be anyone's, so it is only reported. */
function carriedVariables({ variablesIn, warn }: WiringRequest): Record<string, string> {
  const carried = (file: 'user' | 'project'): [string, string][] =>
    Object.entries(variablesIn(file))
      .map(([key, value]): [string, string] => [key, String(value)])
      .filter(([key, value]) => CARRIED.test(key) && !value.includes('${'))
  try {
    const left = carried('project')
      .map(([key]) => key)
      .join(' and ')
    if (left)
      warn(
        `start does not use .mcp.json, so ${left} there will not apply. Export them, or run claude yourself.`,
      )
    return Object.fromEntries(carried('user'))
  } catch (error) {
    warn(explain(error).text)
    return {}
  }
}

export function wireLaunch(request: WiringRequest): { args: string[]; env: Environment } {
  const env = { ...request.server.env }
  // The server cannot see this flag, so the ways that it rules out are taken away here.
  if (refusesByFlag(request.args))
    env.AGENT_HQ_DOORBELL = env.AGENT_HQ_DOORBELL?.includes('desktop') ? 'desktop' : 'off'
  // Each of these takes a list. Written with "=", it cannot swallow the user's prompt.
  const args = [
    `--mcp-config=${JSON.stringify({ mcpServers: { [SERVER_NAME]: { ...request.server, env } } })}`,
    `--allowedTools=mcp__${SERVER_NAME}`,
    ...(request.channel ? [`--dangerously-load-development-channels=server:${SERVER_NAME}`] : []),
  ]
  return { args, env: { ...carriedVariables(request), ...env } }
}
