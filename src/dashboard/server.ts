import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { MAX_ENCODED_MESSAGE_BYTES } from '#core/limits.ts'
import { TOO_LARGE } from '#core/messages/message.ts'
import { errorCode, explain, Fault, refusalLine } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'
import { type HistoryPage, MessageIndex } from '#services/history/message-index.ts'
import { search } from '#services/history/search.ts'
import { readDocument } from '#team/documents.ts'
import { accessOf } from './access.ts'
import { accessTokens } from './access-tokens.ts'
import { act } from './actions.ts'
import { LiveUpdates } from './live-updates.ts'
import { metrics } from './metrics.ts'
import { loadPage } from './page-html.ts'
import { takeSnapshot, takeUpdate } from './snapshot.ts'

const USUAL_PORT = 7700
const PAGE_SIZE = 50

export interface DashboardOptions {
  readonly port: number | undefined
  readonly readOnly: boolean
  /** The folder with the built page. */
  readonly assets: string
}

/** Serves the page on loopback for as long as the process lives. */
export async function serveDashboard(
  context: Context,
  { port, readOnly, assets }: DashboardOptions,
): Promise<{ url: string; metricsToken: string }> {
  const tokens = await accessTokens(context)
  const page = loadPage(assets)
  const history = new MessageIndex(context)
  history.catchUp()
  const liveFor = (isReadOnly: boolean): LiveUpdates =>
    new LiveUpdates(context, () => takeUpdate(context, history, isReadOnly))
  const live = { read: liveFor(true), write: liveFor(readOnly) }

  function messages(query: URLSearchParams): HistoryPage {
    const contains = query.get('q')?.trim()
    if (contains) {
      const found = search(context, { contains, limit: PAGE_SIZE }).reverse()
      return { messages: found, start: 0, total: found.length }
    }
    history.catchUp()
    const before = Number.parseInt(query.get('before') ?? '', 10)
    return history.page(query.get('pair') || undefined, PAGE_SIZE, before >= 0 ? before : undefined)
  }

  async function respond(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const url = new URL(request.url ?? '/', 'http://localhost')
    const access = accessOf(request, url, tokens)
    const send = (status: number, type: string, body: string): unknown =>
      response.writeHead(status, { 'content-type': `${type}; charset=utf-8` }).end(body)
    if (access === 'foreign') return send(403, 'text/plain', 'Foreign Host or Origin.\n')
    if (access === 'no token')
      return send(401, 'text/plain', 'Open the link that `agent-hq dashboard` printed.\n')
    switch (`${request.method} ${url.pathname}`) {
      case 'GET /':
        return send(200, 'text/html', page.html)
      case 'GET /metrics': {
        const text = metrics(takeSnapshot(context, history, true), history.refusals)
        return send(200, 'text/plain; version=0.0.4', text)
      }
      case 'GET /page/live':
        return live[access].add(response)
      case 'GET /page/messages':
        return send(200, 'application/json', JSON.stringify(messages(url.searchParams)))
      case 'GET /page/document':
        return send(
          200,
          'text/plain',
          (await readDocument(context, url.searchParams.get('name') ?? '')).content,
        )
      case 'POST /page/act':
        if (readOnly || access === 'read')
          return send(403, 'text/plain', 'not_allowed: this dashboard is read-only.')
        return send(200, 'text/plain', await act(context, await bodyOf(request)))
      default:
        return send(404, 'text/plain', 'No such page.\n')
    }
  }

  const server = createServer((request, response) => {
    response.setHeader('content-security-policy', page.policy)
    response
      .setHeader('referrer-policy', 'same-origin')
      .setHeader('x-content-type-options', 'nosniff')
      .setHeader('cache-control', 'no-store')
    respond(request, response).catch((error: unknown) => {
      if (!response.headersSent)
        response.writeHead(error instanceof Fault ? 400 : 500, {
          'content-type': 'text/plain; charset=utf-8',
        })
      response.end(refusalLine(explain(error)))
    })
  })
  const bound = await listenOn(server, port)
  return {
    url: `http://127.0.0.1:${bound}/?token=${readOnly ? tokens.read : tokens.write}`,
    metricsToken: tokens.read,
  }
}

async function listenOn(server: Server, port: number | undefined): Promise<number> {
  try {
    await once(server.listen(port ?? USUAL_PORT, '127.0.0.1'), 'listening')
    return (server.address() as AddressInfo).port
  } catch (error) {
    if (port === undefined) return listenOn(server, 0)
    throw new Fault(
      'config',
      `port ${port} cannot be used (${errorCode(error)}). Choose another with --port.`,
    )
  }
}

async function bodyOf(request: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of request) {
    size += chunk.length
    if (size <= MAX_ENCODED_MESSAGE_BYTES) chunks.push(chunk)
  }
  if (size > MAX_ENCODED_MESSAGE_BYTES) throw new Fault(TOO_LARGE.refused, TOO_LARGE.text)
  return Buffer.concat(chunks).toString()
}
