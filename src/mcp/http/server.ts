import { randomUUID } from 'node:crypto'
import type { ServerResponse } from 'node:http'
import { Server } from '@modelcontextprotocol/sdk/server/index.js'
import { WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js'
import {
  CallToolRequestSchema,
  ErrorCode,
  isInitializeRequest,
  isJSONRPCRequest,
  ListToolsRequestSchema,
  type RequestId,
  SUPPORTED_PROTOCOL_VERSIONS,
} from '@modelcontextprotocol/sdk/types.js'
import type { Context } from '#services/context/context.ts'
import type { Deadline } from '#services/context/deadline.ts'
import type { Agent } from '#services/session/agent.ts'
import { instructions } from '../instructions.ts'
import { CallRunner, MAX_WAIT_SECONDS } from '../tools/call-runner.ts'
import type { Toolset } from '../tools/toolset.ts'
import { Cancellations, type RequestOwner, SESSION } from './cancellations.ts'
import { readOnlyTools } from './read-only-tools.ts'

/** One POST, from a caller whose token has been checked. */
export interface McpRequest extends RequestOwner {
  readonly body: unknown
  readonly response: ServerResponse
  /** Aborts when the caller has gone, or may no longer be answered. */
  readonly signal: AbortSignal
  isAllowed(): boolean
  /** Missing for a caller that may only read. */
  readonly session: { readonly agent: Agent; readonly toolset: Toolset } | undefined
}

/**
 * MCP's Streamable HTTP, with each answer in its own response. It keeps no sessions, so a client outlives a
 * restart. The session id that it hands out only tells one client's request ids from another's.
 */
export class McpOverHttp {
  readonly cancellations: Cancellations = new Cancellations()

  constructor(
    private readonly context: Context,
    private readonly version: string,
  ) {}

  async answer(post: McpRequest): Promise<void> {
    const { headers, body, response, session } = post
    const version = headers['mcp-protocol-version']
    if (Array.isArray(body)) return refuse(response, 'Send one message at a time.')
    if (version && !isInitializeRequest(body) && !SUPPORTED_PROTOCOL_VERSIONS.includes(String(version)))
      return refuse(
        response,
        `Unsupported protocol version. Use one of ${SUPPORTED_PROTOCOL_VERSIONS.join(', ')}.`,
      )
    this.cancellations.take(post, body)
    if (isInitializeRequest(body)) response.setHeader(SESSION, randomUUID())
    if (!isJSONRPCRequest(body) || body.method !== 'tools/call') return this.throughSdk(post)
    await this.cancellations.during(post, body.id, async (cancelled) => {
      if (cancelled.aborted) return
      if (session) return this.call(post, session, cancelled, body.id, body.params ?? {})
      return this.throughSdk({ ...post, signal: AbortSignal.any([cancelled, post.signal]) })
    })
    if (!response.headersSent) response.writeHead(post.isAllowed() ? 202 : 401).end()
  }

  /** As on stdio, a call goes round the SDK, so that mail stays unread unless its result has left. */
  private async call(
    { response, signal, isAllowed }: McpRequest,
    { agent, toolset }: NonNullable<McpRequest['session']>,
    cancelled: AbortSignal,
    id: RequestId,
    params: Readonly<Record<string, unknown>>,
  ): Promise<void> {
    const calls = new CallRunner(agent, {
      tools: () => toolset.tools(),
      maxWaitSeconds: () => MAX_WAIT_SECONDS,
      warnings: [],
      write: async (message) =>
        isAllowed() &&
        !signal.aborted &&
        new Promise((resolve) => {
          signal.addEventListener('abort', () => resolve(response.writableFinished))
          response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(message))
        }),
    })
    const cancel = (): void => calls.cancel(id)
    const running = calls.start(id, params)
    cancelled.addEventListener('abort', cancel)
    signal.addEventListener('abort', () => response.writableFinished || cancel())
    if (signal.aborted) cancel()
    await running
  }

  private async throughSdk({ name, body, response, session, signal, isAllowed }: McpRequest): Promise<void> {
    const server = new Server(
      { name: 'agent-hq', version: this.version },
      { capabilities: { tools: {} }, instructions: instructions(name, { isPushed: false }) },
    )
    const deadline = (seconds: number = 0): Deadline => ({
      ms: Math.min(seconds, MAX_WAIT_SECONDS) * 1000,
      signal,
    })
    const readOnly = readOnlyTools(this.context, name, deadline)
    server.setRequestHandler(ListToolsRequestSchema, async () => ({
      tools: session ? (await session.toolset.tools()).map((tool) => tool.listing()) : readOnly.listings,
    }))
    server.setRequestHandler(CallToolRequestSchema, ({ params }) =>
      readOnly.call(params.name, params.arguments ?? {}),
    )
    const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true })
    await server.connect(transport)
    try {
      const headers = { accept: 'application/json, text/event-stream', 'content-type': 'application/json' }
      const request = new Request('http://localhost/mcp', { method: 'POST', headers })
      const answer = await transport.handleRequest(request, { parsedBody: body })
      const text = await answer.text()
      if (isAllowed()) response.writeHead(answer.status, Object.fromEntries(answer.headers)).end(text)
      else response.writeHead(401).end()
    } finally {
      await server.close()
    }
  }
}

export function refuseUnparsed(response: ServerResponse, message: string): void {
  refuse(response, message, ErrorCode.ParseError)
}

function refuse(response: ServerResponse, message: string, code: ErrorCode = ErrorCode.InvalidRequest): void {
  const error = { code, message }
  response
    .writeHead(400, { 'content-type': 'application/json' })
    .end(JSON.stringify({ jsonrpc: '2.0', id: null, error }))
}
