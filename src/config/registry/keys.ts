import { resolve } from 'node:path'
import { getNodeValue } from 'jsonc-parser'
import * as z from 'zod'
import { keyOfSides, sidesOf } from '#core/guardrails/agent-pattern.ts'
import { canonicalName, quote } from '#core/names.ts'
import { Fault } from '#core/refusal.ts'
import { Mistake, parseJsonc } from '../jsonc.ts'
import type { KeyPath } from '../jsonc-edit.ts'
import { matchKey, unknownKey } from './parse.ts'
import { type RegistryFile, registrySchema } from './schema.ts'

// One key of the registry and its value, as they are typed on a command line.

export interface Key {
  /** Spelt as in the schema. */
  readonly path: KeyPath
  readonly schema: z.core.$ZodType
  /** What the file has there. */
  readonly value: unknown
}

/** The same for every spelling of one key. */
export function canonicalKey(typed: string): string {
  const sides = sidesOf(typed)
  return sides ? keyOfSides(...sides) : canonicalName(typed)
}

function wrong(text: string): Fault {
  return new Fault('invalid_argument', /[.?]$/.test(text) ? text : `${text}.`)
}

function unwrapped(schema: z.core.$ZodType): z.core.$ZodType {
  return schema instanceof z.ZodOptional ? schema.unwrap() : schema
}

/** Finds a key such as `agents.nova.launch.folder` or `triggers.0.url`. A new name with a dot in it goes in double quotes. */
export function findKey(typed: string, file: RegistryFile): Key {
  if (!/^("[^"]+"|[^."]+)(\.("[^"]+"|[^."]+))*$/.test(typed))
    throw wrong(`${quote(typed)} is not a key. Give one such as guardrails.rounds or agents.nova.description`)
  let words = (typed.match(/"[^"]+"|[^."]+/g) ?? []).map((word) => word.replaceAll('"', ''))
  let key: Key = { path: [], schema: registrySchema, value: file }
  while (words.length > 0) {
    const { part, schema, used } = nextPart(key, words)
    const value = Object.hasOwn(Object(key.value), part) ? Object(key.value)[part] : undefined
    key = { path: [...key.path, part], schema, value }
    words = words.slice(used)
  }
  return key
}

function nextPart(
  { path, schema: given, value }: Key,
  words: readonly string[],
): { part: string | number; schema: z.core.$ZodType; used: number } {
  const [word = ''] = words
  const own = unwrapped(given)
  const schema = (own instanceof z.ZodUnion && own.options.find((one) => one instanceof z.ZodObject)) || own
  if (schema instanceof z.ZodObject) {
    const part = matchKey(word, schema)
    if (!part) throw wrong(unknownKey(word, schema))
    return { part, schema: schema.shape[part], used: 1 }
  }
  if (schema instanceof z.ZodRecord) {
    const names = words.map((_, index) => canonicalKey(words.slice(0, index + 1).join('.')))
    const longest = names.findLast((name) => Object.hasOwn(Object(value), name)) ?? canonicalKey(word)
    return { part: longest, schema: schema.valueType, used: names.indexOf(longest) + 1 }
  }
  if (!(schema instanceof z.ZodArray))
    throw wrong(`${path.join('.')} is one value, and has no key ${quote(word)}`)
  const length = Array.isArray(value) ? value.length : 0
  if (/^\d+$/.test(word) && Number(word) <= length)
    return { part: Number(word), schema: schema.element, used: 1 }
  throw wrong(`${path.join('.')} is a list, counted from 0. Give ${length} for a new item, or a lower number`)
}

/** What the key is for, and its default, if the schema says. */
export function meaningOf({ schema }: Key): string | undefined {
  return z.globalRegistry.get(schema)?.description
}

function holdsPaths({ path }: Key): boolean {
  return /^(instructions|folder|fileFolders|file|\w+File)$/.test(
    String(path.findLast((part) => typeof part === 'string')),
  )
}

/** The files and folders that a value from `valueFor` names. */
export function pathsIn(key: Key, value: unknown): string[] {
  return holdsPaths(key)
    ? [value].flat().filter((one): one is string => typeof one === 'string' && /^[/~]/.test(one))
    : []
}

/** Text stays text, and a list may be given as several words. Anything else is JSON. The file's own checks judge the result. */
export function valueFor(key: Key, words: readonly string[], folder: string = process.cwd()): unknown {
  const { path, schema: given } = key
  const schema = unwrapped(given)
  const [word = ''] = words
  if (schema instanceof z.ZodArray && !(words.length === 1 && /^\s*\[/.test(word)))
    return words.map((one) => valueFor({ path, schema: schema.element, value: undefined }, [one], folder))
  if (words.length > 1) throw wrong(`${path.join('.')} takes one value. Put text with spaces in quotes`)
  if (word.trim() === '' && typeof path.at(-1) === 'string' && !(given instanceof z.ZodString))
    throw wrong(`the value is empty. To remove the key: agent-hq config unset ${path.join('.')}`)
  // In the file a relative path starts at the registry's folder, but whoever types one means their own.
  if (holdsPaths(key) && schema instanceof z.ZodString && !word.startsWith('~')) return resolve(folder, word)
  if (schema instanceof z.ZodNumber && /^\s*-?\d+(\.\d+)?\s*$/.test(word)) return Number(word)
  if (schema instanceof z.ZodBoolean && /^(true|false)$/i.test(word)) return word.toLowerCase() === 'true'
  const isNested = [z.ZodObject, z.ZodRecord, z.ZodArray, z.ZodUnion].some((kind) => schema instanceof kind)
  return isNested && /^\s*[[{]/.test(word) ? fromJson(word) : word
}

function fromJson(text: string): unknown {
  try {
    const root = parseJsonc(text)
    return root && structuredClone(getNodeValue(root))
  } catch (error) {
    throw error instanceof Mistake ? wrong(`in that value, ${error.message}`) : error
  }
}
