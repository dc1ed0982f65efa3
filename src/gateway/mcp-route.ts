import type { IncomingMessage, ServerResponse } from 'node:http'
import { hasTeam } from '../config/registry.ts'
import { MAX_DOCUMENT_BYTES, MAX_ENCODED_MESSAGE_BYTES } from '../core/limits.ts'
import { McpOverHttp, refuseUnparsed } from '../mcp/http.ts'
import type { Office } from '../office/office.ts'
import { jsonBody } from './body.ts'
import { Denial } from './denial.ts'
import type { Desk } from './desks.ts'
import type { Admitted } from './doorman.ts'

const CANCELLATION_BYTES = 4096

/** The route `/mcp`. */
export class McpRoute {
  readonly #office: Office
  readonly #mcp: McpOverHttp

  constructor(office: Office, version: string) {
    this.#office = office
    this.#mcp = new McpOverHttp(office, version)
  }

  /** Reads a request, and returns the function that answers it. */
  async read(
    request: IncomingMessage,
    response: ServerResponse,
    caller: Admitted,
  ): Promise<(desk?: Desk) => Promise<void>> {
    if (request.method !== 'POST')
      throw new Denial(405, 'invalid_argument', 'this route takes POST, and offers no stream of its own.', {
        allow: 'POST',
      })
    const takesDocuments = !caller.readOnly && hasTeam(this.#office.config(), caller.agent)
    try {
      const body = await jsonBody(
        request,
        MAX_ENCODED_MESSAGE_BYTES + (takesDocuments ? 2 * MAX_DOCUMENT_BYTES : 0),
      )
      return (desk) =>
        this.#mcp.answer({ ...caller, name: caller.agent, headers: request.headers, body, response, desk })
    } catch (error) {
      if (!(error instanceof Denial && error.status === 400)) throw error
      return async () => refuseUnparsed(response, error.message)
    }
  }

  /** A caller that is over a limit may still cancel. Otherwise its wait would go on, and take mail that nobody gets. */
  async isCancellation(request: IncomingMessage, name: string): Promise<boolean> {
    const body = await jsonBody(request, CANCELLATION_BYTES).catch(() => undefined)
    return this.#mcp.cancellations.take({ name, headers: request.headers }, body)
  }
}
