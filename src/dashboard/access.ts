import type { IncomingMessage } from 'node:http'
import { isSameSecret } from '#core/secret.ts'
import type { AccessTokens } from './access-tokens.ts'

export type Access = 'write' | 'read' | 'no token' | 'foreign'

/** What a request may do. The port is not compared, so that the page works through an SSH tunnel. */
export function accessOf({ headers }: IncomingMessage, url: URL, tokens: AccessTokens): Access {
  if (!/^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/.test(headers.host ?? '')) return 'foreign'
  if (headers.origin !== undefined && headers.origin !== `http://${headers.host}`) return 'foreign'
  const token = /^Bearer (.+)$/i.exec(headers.authorization ?? '')?.[1] ?? url.searchParams.get('token')
  if (isSameSecret(token, tokens.write)) return 'write'
  return isSameSecret(token, tokens.read) ? 'read' : 'no token'
}
