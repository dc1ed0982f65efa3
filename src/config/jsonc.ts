import { type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser'
import { MAX_JSON_DEPTH } from '#core/limits.ts'

/** Something wrong at a place in a file. The text includes the remedy. */
export class Mistake extends Error {
  constructor(
    readonly offset: number,
    text: string,
  ) {
    super(text)
  }

  get sentence(): string {
    return this.message.endsWith('?') ? this.message : `${this.message}.`
  }
}

const REMEDIES: Record<string, string> = {
  InvalidSymbol: 'this is not JSON. Put keys and text in straight double quotes',
  PropertyNameExpected: 'a key is missing. Add one in double quotes, or remove the extra comma',
  ValueExpected: 'a value is missing. Add one, or remove the extra comma',
  ColonExpected: 'a colon is missing. Add ":" after the key',
  CommaExpected: 'a comma is missing. Add "," after the entry before this',
  CloseBraceExpected: 'a "{" is never closed. Add the "}"',
  CloseBracketExpected: 'a "[" is never closed. Add the "]"',
  EndOfFileExpected: 'there is more after the last "}". Remove it, or remove the extra "}"',
  UnexpectedEndOfComment: 'a comment is never closed. Add "*/"',
  UnexpectedEndOfString: 'a quote is never closed. Add the closing "',
  InvalidEscapeCharacter: 'a backslash stands alone in text. Write it twice',
}

const TOO_DEEP = `brackets are nested too deeply. Use up to ${MAX_JSON_DEPTH} levels`

/** Lines that come along when text is pasted or merged, and for which a parser's own words mislead. */
const STRAY_LINE = /^[ \t]*(?:```|~~~)|^<{7} /m

export function strayLine(text: string): Mistake | undefined {
  const found = STRAY_LINE.exec(text)
  if (!found) return undefined
  const remedy = found[0].startsWith('<')
    ? 'this is an unresolved merge conflict. Keep one side, and remove the markers'
    : 'this is a Markdown code fence. Remove the fences, and keep only what is between them'
  return new Mistake(found.index, remedy)
}

/** The pieces of a text that `pattern` matches outside strings and comments, with their offsets. */
export function* outsideStrings(text: string, pattern: RegExp, from: number = 0): Generator<RegExpExecArray> {
  const next = new RegExp(String.raw`(")|(//[^\r\n]*|/\*[\s\S]*?(?:\*/|$))|${pattern.source}`, 'gi')
  // One pattern for a whole string overflows the stack on a long one, and is quadratic on one left open.
  const inString = /\\.|["\r\n]/g
  next.lastIndex = from
  for (let found = next.exec(text); found; found = next.exec(text)) {
    if (found[1]) {
      inString.lastIndex = next.lastIndex
      let stop = inString.exec(text)
      while (stop?.[0].startsWith('\\')) stop = inString.exec(text)
      next.lastIndex = stop ? inString.lastIndex : text.length
    } else if (!found[2]) yield found
  }
}

/** Mends `True` and pasted non-breaking spaces, leaving every offset where it was. Refuses deep nesting. */
function tighten(text: string): string {
  let [mended, depth] = ['', 0]
  for (const { 0: piece, index } of outsideStrings(
    text,
    /[[\]{}]|\b(?:true|false|null)\b|[^\S\r\n\t ]|\u200B/,
  )) {
    if (piece === ']' || piece === '}') depth--
    else if (piece === '[' || piece === '{') {
      if (++depth > MAX_JSON_DEPTH) throw new Mistake(index, TOO_DEEP)
    } else {
      const plain = piece.length > 1 ? piece.toLowerCase() : ' '
      if (plain !== piece) mended += text.slice(mended.length, index) + plain
    }
  }
  return mended + text.slice(mended.length)
}

/** Parses JSON with comments and trailing commas. Undefined for a text that holds no value. */
export function parseJsonc(text: string): Node | undefined {
  const errors: ParseError[] = []
  let root: Node | undefined
  try {
    root = parseTree(tighten(text), errors, { allowTrailingComma: true, allowEmptyContent: true })
  } catch (error) {
    // Brackets that do not match can nest deeper than they count.
    if (error instanceof RangeError) throw new Mistake(0, TOO_DEEP)
    throw error
  }
  const [first] = errors
  if (!first) return root
  const remedy = REMEDIES[printParseErrorCode(first.error)] ?? 'this is not valid JSON. Retype the value'
  throw strayLine(text) ?? new Mistake(first.offset, remedy)
}

export interface Property {
  readonly key: string
  readonly value: Node
  readonly node: Node
}

export function propertiesOf(object: Node): Property[] {
  return (object.children ?? []).flatMap((node) => {
    const [key, value] = node.children ?? []
    return key && value ? [{ key: String(key.value), value, node }] : []
  })
}
