import type { Server } from '@modelcontextprotocol/sdk/server/index.js'
import * as z from 'zod'
import type { Agent } from '#services/session/agent.ts'

const requestSchema = z.object({
  method: z.literal('notifications/claude/channel/permission_request'),
  params: z.object({
    request_id: z.string(),
    tool_name: z.string(),
    description: z.string().catch(''),
    input_preview: z.string().catch(''),
  }),
})

function isWanted({ context, name }: Agent): boolean {
  try {
    return context.config().agents.get(name)?.relayPermissions === true
  } catch {
    return false
  }
}

/** Relays Claude Code's permission prompts, for an agent that has opted in by the time it starts. */
export function offerPermissionRelay(server: Server, agent: Agent): void {
  if (!isWanted(agent)) return
  server.registerCapabilities({ experimental: { 'claude/channel/permission': {} } })
  server.setNotificationHandler(
    requestSchema,
    ({ params: { request_id, tool_name, description, input_preview } }) => {
      // A second copy has no listener, so no verdict could reach it.
      if (!isWanted(agent) || !agent.inbox) return
      agent.permissions.relay(
        agent.name,
        { tool: tool_name, description, preview: input_preview },
        (behavior) => {
          server
            .notification({
              method: 'notifications/claude/channel/permission',
              params: { request_id, behavior },
            })
            .catch(agent.report)
        },
      )
    },
  )
}
