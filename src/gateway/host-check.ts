import type { IncomingMessage } from 'node:http'
import { isIP } from 'node:net'
import { quote } from '#core/names.ts'
import { HttpError } from './http-error.ts'

export interface Allowed {
  /** Host names in lower case, besides localhost. */
  readonly hosts: readonly string[]
  readonly origins: readonly string[]
}

/**
 * Keeps web pages out. A page cannot leave out its Origin, and to pass for this server's own it needs a host
 * name that it controls, so a bare address is always safe. Returns the headers that an allowed page needs.
 */
export function checkHost(
  { headers: { host = '', origin } }: IncomingMessage,
  allowed: Allowed,
): Record<string, string> {
  const [, bracketed, plain] = /^(?:\[([^\]]+)\]|([^:]+))(?::\d+)?$/.exec(host.toLowerCase()) ?? []
  const name = bracketed ?? plain ?? ''
  if (name !== 'localhost' && !isIP(name) && !allowed.hosts.includes(name))
    throw new HttpError(
      403,
      'not_allowed',
      `the Host ${quote(name)} is not allowed. Start the gateway with --allow-host for it.`,
    )
  if (origin === undefined) return {}
  if (!allowed.origins.includes(origin))
    throw new HttpError(
      403,
      'not_allowed',
      `the Origin ${quote(origin)} is not allowed. Start the gateway with --allow-origin for it.`,
    )
  return {
    'access-control-allow-origin': origin,
    'access-control-allow-headers':
      'authorization, content-type, idempotency-key, last-event-id, mcp-protocol-version, mcp-session-id',
    'access-control-allow-methods': 'GET, POST, DELETE',
    'access-control-expose-headers': 'mcp-session-id, retry-after',
  }
}
