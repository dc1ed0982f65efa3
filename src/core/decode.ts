type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252'

export interface Decoded {
  readonly text: string
  readonly encoding: Encoding
  readonly bom: boolean
  /** Set where some bytes fit no Unicode encoding, and their meaning was guessed. */
  readonly guess?: Guess
}

interface Guess {
  /** The first line with such a byte. */
  readonly line: number
  /** Whether `encodeText` gives the same bytes back. */
  readonly isReversible: boolean
}

/** Bytes 0x80 to 0x9F, where it differs from Latin-1. Node 20's `TextDecoder` takes the two for the same. */
const WINDOWS_1252 = '€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008DŽ\u008F\u0090‘’“”•–—˜™š›œ\u009DžŸ'

/** The share of control characters above which a file is not text. Random bytes have a tenth. */
const MOST_CONTROLS = 0.02

function encodingOf([first, second]: Uint8Array): Encoding {
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  if (first === 0xfe && second === 0xff) return 'utf-16be'
  // Without a mark, UTF-16 shows as a zero byte beside a first character that is ASCII.
  if (first && second === 0) return 'utf-16le'
  return first === 0 && second ? 'utf-16be' : 'utf-8'
}

/** Reads UTF-8 or UTF-16, and guesses nothing. */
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

/**
 * Reads what people save and programs log. Valid UTF-8 stays as it is, and each other byte is read as
 * Windows-1252, so one stray byte does not garble the rest. Undefined for bytes that are not text.
 */
export function decodeAnyText(bytes: Buffer): Decoded | undefined {
  const strict = decodeText(bytes)
  if ('text' in strict) return strict
  const encoding = encodingOf(bytes)
  const { text, isReversible } =
    encoding === 'utf-8'
      ? withStrayBytes(bytes)
      : { text: new TextDecoder(encoding).decode(bytes), isReversible: false }
  // A control before "[" starts a terminal's colour code.
  const strange = text.length - text.replace(/(?!\s|.\[)[\p{Cc}\uFFFD]/gu, '').length
  if (strange > 1 && strange > text.length * MOST_CONTROLS) return undefined
  return {
    text: text.replace(/^\uFEFF+/, ''),
    encoding: isReversible ? 'windows-1252' : encoding,
    bom: false,
    guess: { line: strict.badLine, isReversible },
  }
}

function withStrayBytes(bytes: Buffer): { text: string; isReversible: boolean } {
  const latin1 = bytes.toString('latin1')
  const text = latin1.replace(
    /[\x80-\x9f]|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g,
    (run) => {
      const sequence = Buffer.from(run, 'latin1')
      const decoded = sequence.toString()
      if (Buffer.from(decoded).equals(sequence)) return decoded
      return [...run].map((char) => WINDOWS_1252[char.charCodeAt(0) - 0x80] ?? char).join('')
    },
  )
  // Only a UTF-8 sequence makes the text shorter than its bytes.
  return { text, isReversible: text.length === bytes.length }
}

/** What to tell the user about a file whose encoding was guessed. */
export function guessWarning(source: string, { encoding, guess }: Decoded): string | undefined {
  if (!guess) return undefined
  const what = encoding.startsWith('utf-16')
    ? 'this is not valid UTF-16, so a character was replaced'
    : 'this is not UTF-8, so it was read as Windows-1252'
  return `${source}, line ${guess.line}: ${what}. If that is wrong, save it as UTF-8.`
}

/** For JSON. What Windows-1252 lacks is written as an escape, which means the same inside a string. */
function toWindows1252(json: string): Buffer {
  const latin1 = json.replace(/[\u0080-\u009f\u0100-\uffff]/g, (char) => {
    const index = WINDOWS_1252.indexOf(char)
    return index === -1
      ? `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`
      : String.fromCharCode(0x80 + index)
  })
  return Buffer.from(latin1, 'latin1')
}

export function encodeText({ text, encoding, bom }: Decoded): Buffer {
  if (encoding === 'windows-1252') return toWindows1252(text)
  const bytes = Buffer.from(bom ? `\uFEFF${text}` : text, encoding === 'utf-8' ? 'utf8' : 'utf16le')
  return encoding === 'utf-16be' ? bytes.swap16() : bytes
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n|\r|\n/).length
}
