import { type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser'

/** Something wrong at a place in a file. The text includes the remedy. */
export class Mistake extends Error {
  constructor(
    readonly offset: number,
    text: string,
  ) {
    super(text)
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

/** A string or a comment. Put first in a pattern, it keeps the rest from matching inside one. */
export const OPAQUE: string = String.raw`"(?:[^"\\\r\n]|\\.)*"|//[^\r\n]*|/\*[\s\S]*?(?:\*/|$)`

const LOOSE = new RegExp(String.raw`(${OPAQUE})|\b(true|false|null)\b|[^\S\r\n]|\u200B`, 'gi')

/** Mends `True` and pasted non-breaking spaces, leaving every offset where it was. */
function tighten(text: string): string {
  return text.replace(LOOSE, (_, opaque?: string, word?: string) => opaque ?? word?.toLowerCase() ?? ' ')
}

/** Parses JSON with comments and trailing commas. Undefined for a text that holds no value. */
export function parseJsonc(text: string): Node | undefined {
  const errors: ParseError[] = []
  let root: Node | undefined
  try {
    root = parseTree(tighten(text), errors, { allowTrailingComma: true, allowEmptyContent: true })
  } catch (error) {
    if (error instanceof RangeError)
      throw new Mistake(0, 'brackets are nested too deeply. Remove the extra ones')
    throw error
  }
  const [first] = errors
  if (!first) return root
  const remedy = REMEDIES[printParseErrorCode(first.error)] ?? 'this is not valid JSON. Retype the value'
  throw new Mistake(first.offset, remedy)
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
