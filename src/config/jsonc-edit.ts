import { isDeepStrictEqual } from 'node:util'
import { getNodeValue, type Node } from 'jsonc-parser'
import { Mistake, outsideStrings, parseJsonc, propertiesOf } from './jsonc.ts'

// jsonc-parser's own `modify` deletes or moves the comments beside what it changes, so these edits do not use it.

/** The text, with `{}` added if it holds no value yet, and its top node. */
export function withRoot(text: string): { text: string; root: Node } {
  const root = parseJsonc(text)
  return root
    ? { text, root }
    : withRoot(`${text}${text.trim() ? lineEnding(text) : ''}{}${lineEnding(text)}`)
}

/** A number is a place in a list. */
export type KeyPath = readonly (string | number)[]

function child(parent: Node, key: string | number): Node | undefined {
  if (typeof key === 'number') {
    if (parent.type === 'array') return parent.children?.[key]
    throw new Mistake(parent.offset, 'this must be a list in [ ], to have numbered items')
  }
  if (parent.type !== 'object')
    throw new Mistake(parent.offset, `this must be an object in { }, to hold "${key}"`)
  return propertiesOf(parent).findLast((property) => property.key === key)?.value
}

function nodeAt(text: string, path: KeyPath): Node | undefined {
  return path.reduce<Node | undefined>(
    (node, key) => (node && node.type !== 'null' ? child(node, key) : undefined),
    parseJsonc(text),
  )
}

/** Throws a `Mistake` if the text is not JSON, or the path leads through something that is not an object. */
export function valueAt(text: string, path: KeyPath): unknown {
  const node = nodeAt(text, path)
  return node ? (structuredClone(getNodeValue(node)) ?? undefined) : undefined
}

/** Sets one value, or removes it when undefined, and leaves the rest of the text as it is. */
export function withValue(original: string, path: KeyPath, value: unknown): string {
  if (isDeepStrictEqual(valueAt(original, path), value)) return original
  const { text } = withRoot(original)
  const [parentPath, key = ''] = [path.slice(0, -1), path.at(-1)]
  const [parent, node] = [nodeAt(text, parentPath), nodeAt(text, path)]
  const json = JSON.stringify(value, null, /^\t/m.test(text) ? '\t' : 2)
  if (node && value !== undefined) {
    return splice(
      text,
      node.offset,
      end(node),
      json.replaceAll('\n', lineEnding(text) + indentAt(text, node.offset)),
    )
  }
  if (node?.parent) return removeProperty(text, typeof key === 'number' ? node : node.parent)
  if (typeof key === 'number')
    return parent?.type === 'array' ? insert(text, parent, json) : withValue(text, parentPath, [value])
  if (parent?.type !== 'object') return withValue(text, parentPath, { [key]: value })
  return insert(text, parent, `${JSON.stringify(key)}: ${json}`)
}

export function removeProperty(text: string, property: Node): string {
  const siblings = property.parent?.children ?? []
  const previous = siblings[siblings.indexOf(property) - 1]
  const comma = commaAfter(text, property)
  const edited = cut(comma === undefined ? text : splice(text, comma, comma + 1, ''), property)
  const spare = comma === undefined && previous ? commaAfter(edited, previous) : undefined
  return spare === undefined ? edited : splice(edited, spare, spare + 1, '')
}

/** Adds `"key": value` at the end of an object, or an item at the end of a list, on lines of its own. */
export function insert(text: string, object: Node, property: string): string {
  const eol = lineEnding(text)
  const last = object.children?.at(-1)
  const outer = indentAt(text, object.offset)
  const ownLine = last && /[\r\n]/.test(text.slice(object.offset, last.offset))
  const inner = ownLine ? indentAt(text, last.offset) : `${outer}  `
  const close = end(object) - 1
  const edited = splice(
    text,
    text.slice(0, close).trimEnd().length,
    close,
    eol + inner + property.replaceAll('\n', eol + inner) + eol + outer,
  )
  return last && commaAfter(text, last) === undefined ? splice(edited, end(last), end(last), ',') : edited
}

/** Removes a node, and its line if nothing else stood there. */
function cut(text: string, node: Node): string {
  const start = lineStart(text, node.offset)
  const rest = /^[ \t]*(\r\n|\r|\n)/.exec(text.slice(end(node)))
  if (rest && text.slice(start, node.offset).trim() === '')
    return splice(text, start, end(node) + rest[0].length, '')
  return splice(text, node.offset, end(node), '')
}

function commaAfter(text: string, node: Node): number | undefined {
  const [next] = outsideStrings(text, /[,}\]]/, end(node))
  return next?.[0] === ',' ? next.index : undefined
}

export function lineEnding(text: string): string {
  return /\r\n|\r|\n/.exec(text)?.[0] ?? '\n'
}

function lineStart(text: string, offset: number): number {
  return Math.max(text.lastIndexOf('\n', offset), text.lastIndexOf('\r', offset)) + 1
}

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(lineStart(text, offset)))?.[0] ?? ''
}

export function end(node: Node): number {
  return node.offset + node.length
}

export function splice(text: string, from: number, to: number, replacement: string): string {
  return text.slice(0, from) + replacement + text.slice(to)
}
