import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { MAX_ENCODED_MESSAGE_BYTES } from '../core/limits.ts'
import { TOO_LARGE } from '../core/message.ts'
import { errorCode, explain, Fault, refusalLine } from '../core/refusal.ts'
import { Archive, type MessagePage } from '../office/archive.ts'
import { dashboardKeys } from '../office/keys.ts'
import type { Office } from '../office/office.ts'
import { search } from '../office/search.ts'
import { readDocument } from '../team/documents.ts'
import { accessOf } from './access.ts'
import { act } from './actions.ts'
import { loadDocument } from './document.ts'
import { Live } from './live.ts'
import { metrics } from './metrics.ts'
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
  office: Office,
  { port, readOnly, assets }: DashboardOptions,
): Promise<{ url: string; metricsToken: string }> {
  const keys = await dashboardKeys(office)
  const document = loadDocument(assets)
  const archive = new Archive(office)
  archive.catchUp()
  const liveFor = (isReadOnly: boolean): Live =>
    new Live(office, () => takeUpdate(office, archive, isReadOnly))
  const live = { read: liveFor(true), write: liveFor(readOnly) }

  function messages(query: URLSearchParams): MessagePage {
    const contains = query.get('q')?.trim()
    if (contains) {
      const found = search(office, { contains, limit: PAGE_SIZE }).reverse()
      return { messages: found, start: 0, total: found.length }
    }
    archive.catchUp()
    const before = Number.parseInt(query.get('before') ?? '', 10)
    return archive.page(query.get('pair') || undefined, PAGE_SIZE, before >= 0 ? before : undefined)
  }

  async function respond(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const url = new URL(request.url ?? '/', 'http://localhost')
    const access = accessOf(request, url, keys)
    const send = (status: number, type: string, body: string): unknown =>
      response.writeHead(status, { 'content-type': `${type}; charset=utf-8` }).end(body)
    if (access === 'foreign') return send(403, 'text/plain', 'Foreign Host or Origin.\n')
    if (access === 'no token')
      return send(401, 'text/plain', 'Open the link that `agent-hq dashboard` printed.\n')
    switch (`${request.method} ${url.pathname}`) {
      case 'GET /':
        return send(200, 'text/html', document.html)
      case 'GET /metrics':
        return send(
          200,
          'text/plain; version=0.0.4',
          metrics(takeSnapshot(office, archive, true), archive.refusals),
        )
      case 'GET /page/live':
        return live[access].add(response)
      case 'GET /page/messages':
        return send(200, 'application/json', JSON.stringify(messages(url.searchParams)))
      case 'GET /page/document':
        return send(
          200,
          'text/plain',
          (await readDocument(office, url.searchParams.get('name') ?? '', undefined)).content,
        )
      case 'POST /page/act':
        if (readOnly || access === 'read')
          return send(403, 'text/plain', 'not_allowed: this dashboard is read-only.')
        return send(200, 'text/plain', await act(office, await bodyOf(request)))
      default:
        return send(404, 'text/plain', 'No such page.\n')
    }
  }

  const server = createServer((request, response) => {
    response.setHeader('content-security-policy', document.policy)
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
    url: `http://127.0.0.1:${bound}/?token=${readOnly ? keys.read : keys.write}`,
    metricsToken: keys.read,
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
