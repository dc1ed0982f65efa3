import { createReadStream } from 'node:fs'
import type { Readable } from 'node:stream'
import { decodeText } from '#core/decode.ts'
import { MAX_MESSAGE_BYTES } from '#core/limits.ts'
import { Fault, type Refusal, refuse } from '#core/refusal.ts'

/** The text of a message: the words given, a file, or standard input. */
export async function messageText(
  words: readonly string[],
  file: string | undefined,
  input: NodeJS.ReadStream,
  maxBytes: number = MAX_MESSAGE_BYTES,
): Promise<string | Refusal> {
  if (file !== undefined && words.length > 0) {
    throw new Fault('invalid_argument', 'there is both a text and --file. Give one of them.')
  }
  if (file !== undefined && file !== '-') return readText(createReadStream(file), file, maxBytes)
  const dash = file === '-' || (words.length === 1 && words[0] === '-')
  if (!dash && (words.length > 0 || input.isTTY)) return words.join(' ')
  return readText(input, 'standard input', maxBytes)
}

async function readText(stream: Readable, source: string, maxBytes: number): Promise<string | Refusal> {
  const chunks: Buffer[] = []
  let size = 0
  try {
    for await (const chunk of stream) {
      size += chunk.length
      // UTF-16 may take twice the bytes of the message it holds.
      if (size > 2 * maxBytes + 8)
        return refuse('too_large', `${source} holds over ${maxBytes / 1024} KiB. Give a path instead.`)
      chunks.push(chunk)
    }
  } catch (error) {
    return refuse(
      'invalid_argument',
      `${source} cannot be read (${(error as Error).message}). Check the path.`,
    )
  }
  const decoded = decodeText(Buffer.concat(chunks))
  if ('text' in decoded) return decoded.text
  return refuse(
    'invalid_argument',
    `${source}, line ${decoded.badLine}: this is not UTF-8 or UTF-16. Save it as UTF-8.`,
  )
}
