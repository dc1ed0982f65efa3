import type { Readable, Writable } from 'node:stream'
import { Server } from '@modelcontextprotocol/sdk/server/index.js'
import { ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js'
import type { Environment } from '../config/settings.ts'
import type { Agent } from '../office/agent.ts'
import type { Bell } from '../office/doorbell.ts'
import { MAX_WAIT_SECONDS, ToolCalls } from './calls.ts'
import { claudeChannel } from './channel.ts'
import { instructions } from './instructions.ts'
import { offerPermissionRelay } from './permissions.ts'
import { StdioWire } from './stdio.ts'
import { Toolbox } from './toolbox.ts'
import { offerUnread } from './unread.ts'

const MAX_WAIT_SECONDS_IN_CLAUDE_CODE = 1500

export interface McpOptions {
  readonly version: string
  readonly env: Environment
  readonly input: Readable
  readonly output: Writable
  /** Added to every result, beside the agent's own. */
  readonly warnings: readonly string[]
  bells(isClaudeCode: boolean): Bell[]
  /** The client has gone. */
  ended(): void
}

export interface McpFace {
  /** Keeps the tools in step with the registry. */
  round(): Promise<void>
  /** Ends every wait, and resolves when the calls under way have been answered. */
  drain(): Promise<void>
}

export async function serveMcp(agent: Agent, options: McpOptions): Promise<McpFace> {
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
  const client = (): string => server.getClientVersion()?.name ?? 'unknown'
  const isClaudeCode = (): boolean => client() === 'claude-code'
  const toolbox = new Toolbox(agent, options.env, isClaudeCode)
  const calls = new ToolCalls(agent, {
    tools: () => toolbox.tools(),
    maxWaitSeconds: () => (isClaudeCode() ? MAX_WAIT_SECONDS_IN_CLAUDE_CODE : MAX_WAIT_SECONDS),
    warnings: options.warnings,
    write: (message) => wire.write(message),
  })
  const wire = new StdioWire(options.input, options.output, {
    called: (id, params) => calls.start(id, params),
    cancelled: (id) => calls.cancel(id),
    takesDocuments: () => toolbox.hasTeam,
    ended: options.ended,
  })

  server.setRequestHandler(ListToolsRequestSchema, async () => ({
    tools: (await toolbox.listed()).map((tool) => tool.listing()),
  }))
  server.oninitialized = () =>
    agent.connect({
      client: client(),
      channel: claudeChannel(server, agent),
      bells: options.bells(isClaudeCode()),
      unreadChanged,
    })
  server.onerror = (error) => agent.report(error.message)

  await toolbox.tools()
  await server.connect(wire)
  return {
    async round(): Promise<void> {
      if (await toolbox.round()) await server.sendToolListChanged()
    },
    async drain(): Promise<void> {
      await calls.drain()
      await new Promise(setImmediate)
      await new Promise((flushed) => options.output.write('', flushed))
    },
  }
}
