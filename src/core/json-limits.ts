import { MAX_JSON_DEPTH, MAX_JSON_VALUES } from './limits.ts'
import { type Refusal, refuse } from './refusal.ts'

/** What a request puts around a value: a batch, a message, `params` and `arguments`. */
const ENVELOPE_LEVELS = 4

export const TOO_DEEP: Refusal = refuse(
  'too_large',
  `JSON may be nested ${MAX_JSON_DEPTH} levels deep, and this is deeper. Flatten it, or send it as text.`,
)

const TOO_WIDE: Refusal = refuse(
  'too_large',
  `JSON may hold ${MAX_JSON_VALUES} values, and this has more. Put them in a file and send its path.`,
)

/** Why a text must not be given to `JSON.parse`, which can spend fifty bytes of heap on each bracket. */
export function jsonRefusal(text: string): Refusal | undefined {
  let [depth, values] = [0, 0]
  for (let at = 0; at < text.length; at++) {
    const char = text[at]
    if (char === '"') at = closingQuote(text, at)
    else if (char === ']' || char === '}') depth--
    else if (char === '[' || char === '{' || char === ',') {
      if (char !== ',' && ++depth > MAX_JSON_DEPTH + ENVELOPE_LEVELS) return TOO_DEEP
      if (++values > MAX_JSON_VALUES) return TOO_WIDE
    }
  }
  return undefined
}

/** Where the string that opens at `start` ends, or the end of the text if it never does. */
function closingQuote(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at !== -1; at = text.indexOf('"', at + 1)) {
    let backslashes = 0
    while (text[at - 1 - backslashes] === '\\') backslashes++
    if (backslashes % 2 === 0) return at
  }
  return text.length
}

function isNested(value: unknown): value is object {
  return typeof value === 'object' && value !== null
}

export function isDeeperThan(levels: number, value: unknown): boolean {
  if (!isNested(value)) return false
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(levels - 1, inner))
}

/** The value, with whatever lies below that many levels turned into its JSON text. */
export function withinDepth(levels: number, value: unknown): unknown {
  if (!isNested(value) || !isDeeperThan(levels, value)) return value
  if (levels === 0) return stringifyDeep(value)
  if (Array.isArray(value)) return value.map((inner) => withinDepth(levels - 1, inner))
  return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, withinDepth(levels - 1, one)]))
}

/** `JSON.stringify` recurses, and so overflows the stack on values that `JSON.parse` can make. */
function stringifyDeep(root: object): string {
  let text = ''
  const ahead: (string | object)[] = [root]
  for (let next = ahead.pop(); next !== undefined; next = ahead.pop()) {
    if (typeof next === 'string') {
      text += next
      continue
    }
    const isList = Array.isArray(next)
    const members = Object.entries(next).flatMap(([key, value], index) => [
      `${index > 0 ? ',' : ''}${isList ? '' : `${JSON.stringify(key)}:`}`,
      isNested(value) ? value : JSON.stringify(value),
    ])
    text += isList ? '[' : '{'
    ahead.push(isList ? ']' : '}')
    for (const member of members.reverse()) ahead.push(member)
  }
  return text
}
