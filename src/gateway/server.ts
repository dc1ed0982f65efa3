import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { Environment } from '#config/settings.ts'
import { errorCode, Fault } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'
import { type Admitted, Auth } from './auth.ts'
import { type CallerSession, CallerSessions } from './caller-sessions.ts'
import { type Allowed, checkHost } from './host-check.ts'
import { checkStillAllowed, httpErrorOf } from './http-error.ts'
import { McpRoute } from './mcp-route.ts'
import { restCall, sendJson } from './rest/dispatch.ts'
import { openApi } from './rest/openapi.ts'

/** For a request to arrive whole. Its answer may take longer. */
const REQUEST_TIMEOUT_MS = 60_000
const MOST_CONNECTIONS = 1000

export interface GatewayOptions extends Allowed {
  readonly host: string
  readonly port: number
  readonly perMinute: number
  readonly version: string
  readonly env: Environment
  log(line: string): void
}

export interface Gateway {
  readonly address: AddressInfo
  close(): Promise<void>
}

/** Serves MCP and the REST API to callers with a token. */
export async function serveGateway(context: Context, options: GatewayOptions): Promise<Gateway> {
  const auth = new Auth(context, options.perMinute)
  const sessions = new CallerSessions(context, options.env, options.log)
  const mcp = new McpRoute(context, options.version)
  const document = openApi(options.version)

  async function respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    for (const [name, value] of Object.entries(checkHost(request, options))) response.setHeader(name, value)
    const url = new URL(`http://localhost/${request.url?.replace(/^\/+/, '')}`)
    if (request.method === 'OPTIONS') return void response.writeHead(204).end()
    if (request.method === 'GET' && url.pathname === '/openapi.json') {
      auth.limitAnonymous(request)
      return sendJson(response, 200, document)
    }
    const isMcp = /^\/mcp\/?$/.test(url.pathname)
    const holder = auth.identify(request)
    let caller: Admitted
    try {
      caller = auth.admit(holder, request, response)
    } catch (error) {
      if (isMcp && (await mcp.isCancellation(request, holder.agent)))
        return void response.writeHead(202).end()
      throw error
    }
    const { agent: name, signal, isAllowed } = caller
    const rest = isMcp ? undefined : await restCall(request, url)
    const answer = rest
      ? (session?: CallerSession): Promise<void> =>
          rest({ context, name, agent: session?.agent, response, signal, isAllowed })
      : await mcp.read(request, response, caller)
    checkStillAllowed(caller)
    return caller.readOnly ? answer() : sessions.use(name, isAllowed, answer)
  }

  const server = createServer(
    { requestTimeout: REQUEST_TIMEOUT_MS, headersTimeout: 10_000 },
    (request, response) => {
      response.setHeader('cache-control', 'no-store').setHeader('x-content-type-options', 'nosniff')
      respond(request, response).catch((error: unknown) => {
        const { status, code, message, headers } = httpErrorOf(error)
        if (status === 500 && !request.errored) options.log(message)
        if (response.headersSent) return void response.destroy()
        for (const [name, value] of Object.entries(headers)) response.setHeader(name, value)
        // What is left of the body is thrown away as it comes, so that the caller gets to read the answer.
        request.resume()
        sendJson(response, status, { error: { code, message } })
      })
    },
  )
  server.maxConnections = MOST_CONNECTIONS
  server.keepAliveTimeout = 65_000
  try {
    await once(server.listen(options.port, options.host), 'listening')
  } catch (error) {
    const where = `port ${options.port} on ${options.host}`
    throw new Fault(
      'config',
      `${where} cannot be used (${errorCode(error)}). Choose another with --port or --host.`,
    )
  }
  return {
    address: server.address() as AddressInfo,
    async close(): Promise<void> {
      server.close()
      server.closeAllConnections()
      await sessions.close()
    },
  }
}
