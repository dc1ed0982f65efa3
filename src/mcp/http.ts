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
import type { Agent } from '../office/agent.ts'
import type { Office } from '../office/office.ts'
import type { Patience } from '../office/patience.ts'
import { MAX_WAIT_SECONDS, ToolCalls } from './calls.ts'
import { type Caller, Cancellations, SESSION } from './cancellations.ts'
import { instructions } from './instructions.ts'
import { readOnlyTools } from './read-only.ts'
import type { Toolbox } from './toolbox.ts'

/** One POST, from a caller whose token has been checked. */
export interface Post extends Caller {
  readonly body: unknown
  readonly response: ServerResponse
  /** Aborts when the caller has gone, or may no longer be answered. */
  readonly signal: AbortSignal
  isAllowed(): boolean
  /** Missing for a caller that may only read. */
  readonly desk: { readonly agent: Agent; readonly toolbox: Toolbox } | undefined
}

/**
 * MCP's Streamable HTTP, with each answer in its own response. It keeps no sessions, so a client outlives a
 * restart. The session id that it hands out only tells one client's request ids from another's.
 */
export class McpOverHttp {
  readonly cancellations: Cancellations = new Cancellations()
  readonly #office: Office
  readonly #version: string

  constructor(office: Office, version: string) {
    this.#office = office
    this.#version = version
  }

  async answer(post: Post): Promise<void> {
    const { headers, body, response, desk } = post
    const version = headers['mcp-protocol-version']
    if (Array.isArray(body)) return refuse(response, 'Send one message at a time.')
    if (version && !isInitializeRequest(body) && !SUPPORTED_PROTOCOL_VERSIONS.includes(String(version)))
      return refuse(
        response,
        `Unsupported protocol version. Use one of ${SUPPORTED_PROTOCOL_VERSIONS.join(', ')}.`,
      )
    this.cancellations.take(post, body)
    if (isInitializeRequest(body)) response.setHeader(SESSION, randomUUID())
    if (!isJSONRPCRequest(body) || body.method !== 'tools/call') return this.#throughSdk(post)
    await this.cancellations.during(post, body.id, async (cancelled) => {
      if (cancelled.aborted) return
      if (desk) return this.#call(post, desk, cancelled, body.id, body.params ?? {})
      const either = new AbortController()
      for (const signal of [cancelled, post.signal]) signal.addEventListener('abort', () => either.abort())
      return this.#throughSdk({ ...post, signal: either.signal })
    })
    if (!response.headersSent) response.writeHead(post.isAllowed() ? 202 : 401).end()
  }

  /** As on stdio, a call goes round the SDK, so that mail stays unread unless its result has left. */
  async #call(
    { response, signal, isAllowed }: Post,
    { agent, toolbox }: NonNullable<Post['desk']>,
    cancelled: AbortSignal,
    id: RequestId,
    params: Readonly<Record<string, unknown>>,
  ): Promise<void> {
    const calls = new ToolCalls(agent, {
      tools: () => toolbox.tools(),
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

  async #throughSdk({ name, body, response, desk, signal, isAllowed }: Post): Promise<void> {
    const server = new Server(
      { name: 'agent-hq', version: this.#version },
      { capabilities: { tools: {} }, instructions: instructions(name, { isPushed: false }) },
    )
    const patience = (seconds: number = 0): Patience => ({
      ms: Math.min(seconds, MAX_WAIT_SECONDS) * 1000,
      signal,
    })
    const onlooker = readOnlyTools(this.#office, name, patience)
    server.setRequestHandler(ListToolsRequestSchema, async () => ({
      tools: desk ? (await desk.toolbox.tools()).map((tool) => tool.listing()) : onlooker.listings,
    }))
    server.setRequestHandler(CallToolRequestSchema, ({ params }) =>
      onlooker.call(params.name, params.arguments ?? {}),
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
