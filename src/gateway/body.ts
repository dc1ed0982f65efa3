import type { IncomingMessage } from 'node:http'
import { decodeText } from '#core/decode.ts'
import { HttpError } from './http-error.ts'

/** A request's JSON. What is over the limit is not kept. */
export async function jsonBody(request: IncomingMessage, maxBytes: number): Promise<unknown> {
  const tooLarge = (): HttpError =>
    new HttpError(
      413,
      'too_large',
      `the body is over ${Math.floor(maxBytes / 1024)} KiB. A message may hold 256 KiB.`,
    )
  if (Number(request.headers['content-length']) > maxBytes) throw tooLarge()
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length
    if (size > maxBytes) throw tooLarge()
    chunks.push(chunk)
  }
  const decoded = decodeText(Buffer.concat(chunks))
  if (!('text' in decoded))
    throw new HttpError(400, 'invalid_argument', 'the body is not UTF-8. Send JSON in UTF-8.')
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
