import { readFileSync, statSync } from 'node:fs'
import { type Decoded, decodeAnyText, decodeText, lineAt } from '#core/decode.ts'
import { errorCode, Fault } from '#core/refusal.ts'
import { Mistake } from './jsonc.ts'

export const NEW_FILE: Decoded = { text: '', encoding: 'utf-8', bom: false }

function readBytes(path: string, maxBytes: number): Buffer | undefined {
  try {
    const stats = statSync(path)
    if (!stats.isFile()) throw new Error('it is not a file')
    if (stats.size > maxBytes) throw new Error(`it is larger than ${maxBytes / 1024 / 1024} MiB`)
    return readFileSync(path)
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined
    const reason = error instanceof Error ? error.message : String(error)
    throw new Fault('config', `${path} cannot be read: ${reason}. Fix that, then try again.`)
  }
}

/** Like `readUserFile`, for a file that only we read and whose reader can warn of a guessed encoding. */
export function readOwnFile(path: string, maxBytes: number): Decoded | undefined {
  const bytes = readBytes(path, maxBytes)
  const decoded = bytes && decodeAnyText(bytes)
  if (bytes && !decoded) throw new Fault('config', `${path}, line 1: this is not text. Save it as UTF-8.`)
  return decoded
}

/** The text of a file that people edit, or undefined if there is no file. */
export function readUserFile(path: string, maxBytes: number): Decoded | undefined {
  const bytes = readBytes(path, maxBytes)
  const decoded = bytes && decodeText(bytes)
  if (!decoded || 'text' in decoded) return decoded
  throw new Fault(
    'config',
    `${path}, line ${decoded.badLine}: this is not UTF-8 or UTF-16. Save it as UTF-8.`,
  )
}

/** Runs something that reads a file's text, and gives any `Mistake` its file and line. */
export function withPlace<T>(path: string, text: string, read: () => T): T {
  try {
    return read()
  } catch (error) {
    if (!(error instanceof Mistake)) throw error
    throw new Fault('config', `${path}, line ${lineAt(text, error.offset)}: ${error.sentence}`)
  }
}
