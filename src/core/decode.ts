type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be'

export interface Decoded {
  readonly text: string
  readonly encoding: Encoding
  readonly bom: boolean
}

function encodingOf([first, second]: Uint8Array): Encoding {
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  if (first === 0xfe && second === 0xff) return 'utf-16be'
  // Without a mark, UTF-16 shows as a zero byte beside a first character that is ASCII.
  if (first && second === 0) return 'utf-16le'
  return first === 0 && second ? 'utf-16be' : 'utf-8'
}

/** Reads a text file as editors save it. A legacy code page cannot be told from another, so it is not guessed. */
export function decodeText(bytes: Uint8Array): Decoded | { readonly badLine: number } {
  const encoding = encodingOf(bytes)
  try {
    const text = new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes)
    return { text: text.replace(/^\uFEFF+/, ''), encoding, bom: text.startsWith('\uFEFF') }
  } catch {
    const text = new TextDecoder(encoding).decode(bytes)
    return { badLine: lineAt(text, text.indexOf('\uFFFD')) }
  }
}

export function encodeText({ text, encoding, bom }: Decoded): Buffer {
  const bytes = Buffer.from(bom ? `\uFEFF${text}` : text, encoding === 'utf-8' ? 'utf8' : 'utf16le')
  return encoding === 'utf-16be' ? bytes.swap16() : bytes
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n|\r|\n/).length
}
