import type { IncomingMessage } from 'node:http'
import { decodeText } from '#core/decode.ts'
import { jsonRefusal } from '#core/json-limits.ts'
import type { RequestScanner } from '#mcp/request-scanner.ts'
import { HttpError } from './http-error.ts'

/** A request's JSON. What is over the limit is not kept. A body that is refused is given to `scanner`, whole. */
export async function jsonBody(
  request: IncomingMessage,
  maxBytes: number,
  scanner?: RequestScanner,
): Promise<unknown> {
  const tooLarge = (): HttpError =>
    new HttpError(
      413,
      'too_large',
      `the body is over ${Math.floor(maxBytes / 1024)} KiB. A message may hold 256 KiB.`,
    )
  if (!scanner && Number(request.headers['content-length']) > maxBytes) throw tooLarge()
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length
    chunks.push(chunk)
    if (size <= maxBytes) continue
    if (!scanner) break
    for (const held of chunks.splice(0)) scanner.add(held)
  }
  if (size > maxBytes) throw tooLarge()
  const bytes = Buffer.concat(chunks)
  try {
    return parse(bytes)
  } catch (error) {
    scanner?.add(bytes)
    throw error
  }
}

function parse(bytes: Buffer): unknown {
  const decoded = decodeText(bytes)
  if (!('text' in decoded))
    throw new HttpError(400, 'invalid_argument', 'the body is not UTF-8. Send JSON in UTF-8.')
  const refusal = jsonRefusal(decoded.text)
  if (refusal) throw new HttpError(413, refusal.refused, refusal.text)
  try {
    return JSON.parse(decoded.text)
  } catch {
    throw new HttpError(
      400,
      'invalid_argument',
      'the body is not JSON. Send one object, with its keys and text in double quotes.',
    )
  }
}
