import { defuse, MESSAGE_TAG, oneLine, safeEnd } from '../text.ts'

/** Someone else's text, which must be defused already, inside a tag that says whose it is. */
export function frame(attributes: Readonly<Record<string, unknown>>, text: string): string {
  const written = Object.entries(attributes)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}="${value}"`)
  return `<${MESSAGE_TAG} ${written.join(' ')}>\n${text}\n</${MESSAGE_TAG}>`
}

/** Someone else's words, kept on their own line and inside their quotes. */
export function quoted(text: string): string {
  const line = oneLine(text)
  return JSON.stringify(defuse(line.slice(0, safeEnd(line, 300))))
}

export function paragraphs(...parts: readonly (string | undefined | false)[]): string {
  return parts.filter(Boolean).join('\n\n')
}

/** The first pieces that fit in that many characters. The very first always does. */
export function fitting(pieces: readonly string[], chars: number): string[] {
  let room = chars
  const end = pieces.findIndex((piece, index) => {
    room -= piece.length + 2
    return room < 0 && index > 0
  })
  return pieces.slice(0, end === -1 ? undefined : end)
}
