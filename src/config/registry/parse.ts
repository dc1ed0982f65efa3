import type { Node } from 'jsonc-parser'
import * as z from 'zod'
import { keyOfSides, patternProblem, precisionOf, sidesOf } from '#core/guardrails/agent-pattern.ts'
import { canonicalName, likelyMeant, nameProblem, quote } from '#core/names.ts'
import { Mistake, type Property, parseJsonc, propertiesOf } from '../jsonc.ts'
import { headerNameProblem } from '../triggers.ts'
import { checkRegistry } from './cross-checks.ts'
import {
  agentSchema,
  agentsSchema,
  fleetSchema,
  headersSchema,
  pairsSchema,
  type RegistryFile,
  registrySchema,
} from './schema.ts'

/** The schema describes every wrong item, which takes seconds for as many as fit in the file. */
const MOST_ITEMS = 10_000

/** These are also fair names for an agent, and their values do not look like one. */
const ALSO_NAMES = ['fleet', 'schedules', 'timeZone']

/** A space at the end of these has a meaning. */
const KEPT_AS_TYPED: readonly unknown[] = ['prefix', 'idlePrompt']

type Path = readonly PropertyKey[]

/** Where in the text each value stands, by its path. */
type Places = Map<string, number>

/** Reads the registry's text. Undefined if it holds nothing. Throws a `Mistake`. */
export function parseRegistry(text: string): RegistryFile | undefined {
  const root = parseJsonc(text)
  if (!root) return undefined
  const places: Places = new Map()
  const value = isBareMap(root)
    ? { agents: read(withoutSchemaKey(root), agentsSchema, ['agents'], places) }
    : read(root, registrySchema, [], places)
  const at = (path: Path): number => places.get(path.join('/')) ?? root.offset
  const parsed = registrySchema.safeParse(value)
  if (!parsed.success) {
    const { path = [], message } = parsed.error.issues[0] ?? {}
    throw new Mistake(at(path), `${path.join('.') || 'the file'} must be ${message}`)
  }
  checkRegistry(parsed.data, at)
  return parsed.data
}

export function matchKey(typed: string, schema: z.ZodObject): string | undefined {
  return Object.keys(schema.shape).find((key) => key.toLowerCase() === canonicalName(typed))
}

/** Whether the file holds only what belongs inside `agents`. */
export function isBareMap(root: Node): boolean {
  const properties = root.type === 'object' ? propertiesOf(withoutSchemaKey(root)) : []
  return properties.length > 0 && !properties.some(isSetting)
}

/** A misspelt setting must be reported as one, and not taken for an agent with a strange name. */
function isSetting(property: Property): boolean {
  const key = matchKey(property.key, registrySchema)
  if (key) return !ALSO_NAMES.includes(key) || !looksLikeAgent(property.value)
  return (
    !looksLikeAgent(property.value) &&
    likelyMeant(property.key, Object.keys(registrySchema.shape)) !== undefined
  )
}

function looksLikeAgent(node: Node): boolean {
  return node.type === 'object' && propertiesOf(node).every(({ key }) => matchKey(key, agentSchema))
}

function withoutSchemaKey(root: Node): Node {
  const kept = propertiesOf(root).filter(({ key }) => canonicalName(key) !== '$schema')
  return { ...root, children: kept.map(({ node }) => node) }
}

/** Turns the tree into plain data, spelt the way the schema expects wherever the meaning is plain. */
function read(node: Node, wanted: z.core.$ZodType, path: Path, places: Places): unknown {
  const schema = wanted instanceof z.ZodOptional ? wanted.unwrap() : wanted
  places.set(path.join('/'), node.offset)
  const asObject = schema instanceof z.ZodUnion && schema.options.find((one) => one instanceof z.ZodObject)
  if (node.type === 'object' && asObject) return read(node, asObject, path, places)
  if (node.type === 'object' && (schema instanceof z.ZodObject || schema instanceof z.ZodRecord)) {
    return readObject(node, schema, path, places)
  }
  if (node.type === 'array' && schema instanceof z.ZodArray) {
    if ((node.children?.length ?? 0) > MOST_ITEMS)
      throw new Mistake(node.offset, `${path.join('.')} lists over ${MOST_ITEMS} items. Remove some`)
    return node.children?.map((item, index) => read(item, schema.element, [...path, index], places))
  }
  if (schema instanceof z.ZodArray && node.type !== 'object')
    return [read(node, schema.element, [...path, 0], places)]
  if (node.type !== 'string') return node.value ?? null
  if (path.includes('command') || path.at(-2) === 'args' || KEPT_AS_TYPED.includes(path.at(-1)))
    return node.value
  const typed = String(node.value).trim()
  if (schema === fleetSchema) return { url: typed }
  if (schema instanceof z.ZodNumber && /^-?\d+(\.\d+)?$/.test(typed)) return Number(typed)
  if (schema instanceof z.ZodBoolean && /^(true|false)$/i.test(typed)) return typed.toLowerCase() === 'true'
  return schema instanceof z.ZodEnum ? typed.toLowerCase() : typed
}

function readObject(node: Node, schema: z.ZodObject | z.ZodRecord, path: Path, places: Places): object {
  const result: Record<string, unknown> = {}
  const seen = new Set<string>()
  for (const property of propertiesOf(node)) {
    const isObject = schema instanceof z.ZodObject
    const key = isObject ? settingKey(property, schema) : nameKey(property, schema)
    if (seen.has(key)) {
      throw new Mistake(property.node.offset, `${quote(property.key)} appears twice. Remove or rename one`)
    }
    seen.add(key)
    if (isObject && (property.value.type === 'null' || property.value.value === '')) continue
    result[key] = read(
      property.value,
      isObject ? schema.shape[key] : schema.valueType,
      [...path, key],
      places,
    )
  }
  return result
}

export function unknownKey(key: string, schema: z.ZodObject, otherwise?: string): string {
  const known = Object.keys(schema.shape).filter((name) => name !== '$schema')
  const meant = likelyMeant(key, known)
  const remedy = meant ? `Did you mean "${meant}"?` : (otherwise ?? `The keys here are ${known.join(', ')}`)
  return `unknown key ${quote(key)}. ${remedy}`
}

function settingKey({ key, value, node }: Property, schema: z.ZodObject): string {
  const match = matchKey(key, schema)
  if (match) return match
  const mayBeAgent = schema === registrySchema && looksLikeAgent(value)
  const remedy = mayBeAgent ? 'If it is an agent, move it inside "agents": { }' : undefined
  throw new Mistake(node.offset, unknownKey(key, schema, remedy))
}

function nameKey({ key, node }: Property, schema: z.ZodRecord): string {
  if (schema === pairsSchema) return pairsKey(key, node.offset)
  const problem = (schema === headersSchema ? headerNameProblem : nameProblem)(canonicalName(key))
  if (problem) throw new Mistake(node.offset, problem)
  return canonicalName(key)
}

function pairsKey(key: string, offset: number): string {
  const sides = sidesOf(key)
  if (!sides || (sides[0] === sides[1] && precisionOf(sides[0]) === 2)) {
    throw new Mistake(
      offset,
      `${quote(key)} is not a pair. Name two agents, as in "nova:summit", "nova:role:builder" or "nova:*"`,
    )
  }
  const problem = sides.map(patternProblem).find(Boolean)
  if (problem) throw new Mistake(offset, problem)
  return keyOfSides(...sides)
}
