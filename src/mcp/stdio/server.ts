import type { Readable, Writable } from 'node:stream'
import { Server } from '@modelcontextprotocol/sdk/server/index.js'
import { ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js'
import type { Client } from '#clients/client.ts'
import { CLIENTS } from '#clients/list.ts'
import type { Environment } from '#config/settings.ts'
import type { Agent } from '#services/session/agent.ts'
import type { Bell } from '#services/session/doorbell.ts'
import type { Launcher } from '#services/session/name-holder.ts'
import { instructions } from '../instructions.ts'
import { CallRunner, MAX_WAIT_SECONDS } from '../tools/call-runner.ts'
import { Toolset } from '../tools/toolset.ts'
import { claudeChannel } from './channel.ts'
import { offerUnread } from './inbox-resource.ts'
import { offerPermissionRelay } from './permission-relay.ts'
import { StdioTransport } from './transport.ts'

export interface McpOptions {
  readonly version: string
  readonly env: Environment
  readonly input: Readable
  readonly output: Writable
  /** Added to every result, beside the agent's own. */
  readonly warnings: readonly string[]
  bells(client: Client | undefined): Bell[]
  /** The client has gone. */
  ended(): void
}

export interface McpServer {
  /** Keeps the tools in step with the registry. */
  round(): Promise<void>
  /** Ends every wait, and resolves when the calls under way have been answered. */
  drain(): Promise<void>
}

export function launcherOf(client: Client | undefined): Launcher {
  return client
    ? { client: client.id, replacesServers: client.replacesServers, otherName: client.otherName }
    : {}
}

export async function serveMcp(agent: Agent, options: McpOptions): Promise<McpServer> {
  const server = new Server(
    { name: 'agent-hq', version: options.version },
    {
      capabilities: {
        tools: { listChanged: true },
        resources: { subscribe: true },
        prompts: {},
        experimental: { 'claude/channel': {} },
      },
      instructions: instructions(agent.name),
    },
  )
  offerPermissionRelay(server, agent)
  const unreadChanged = offerUnread(server, agent)
  const clientName = (): string => server.getClientVersion()?.name ?? 'unknown'
  const client = (): Client | undefined => CLIENTS.find(({ mcpName }) => mcpName === clientName())
  const toolset = new Toolset(agent, options.env, client)
  const calls = new CallRunner(agent, {
    tools: () => toolset.tools(),
    maxWaitSeconds: () => client()?.maxWaitSeconds ?? MAX_WAIT_SECONDS,
    warnings: options.warnings,
    write: (message) => transport.write(message),
  })
  const transport = new StdioTransport(options.input, options.output, {
    called(id, params) {
      const session = client()?.keyInCall?.(Object(params._meta))
      if (session) agent.identify({ session })
      return calls.start(id, params)
    },
    cancelled: (id) => calls.cancel(id),
    takesDocuments: () => toolset.hasTeam,
    ended: options.ended,
  })

  server.setRequestHandler(ListToolsRequestSchema, async () => ({
    tools: (await toolset.listed()).map((tool) => tool.listing()),
  }))
  server.oninitialized = () => {
    agent.identify(launcherOf(client()))
    agent.connect({
      client: clientName(),
      channel: claudeChannel(server, agent),
      bells: options.bells(client()),
      enteredPushes: client()?.conversations?.followPushes(options.env),
      unreadChanged,
    })
  }
  server.onerror = (error) => agent.report(error.message)

  await toolset.tools()
  await server.connect(transport)
  return {
    async round(): Promise<void> {
      if (await toolset.round()) await server.sendToolListChanged()
    },
    async drain(): Promise<void> {
      await calls.drain()
      await new Promise(setImmediate)
      await new Promise((flushed) => options.output.write('', flushed))
    },
  }
}
