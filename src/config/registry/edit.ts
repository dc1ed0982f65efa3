import type { Node } from 'jsonc-parser'
import { canonicalName } from '#core/names.ts'
import { parseJsonc, propertiesOf } from '../jsonc.ts'
import {
  end,
  insert,
  type KeyPath,
  removeProperty,
  splice,
  valueAt,
  withRoot,
  withValue,
} from '../jsonc-edit.ts'
import { canonicalKey } from './keys.ts'
import { isBareMap, matchKey } from './parse.ts'
import { type AgentEntry, registrySchema } from './schema.ts'

/** The text of a valid registry with one more agent in it. */
export function withAgent(original: string, name: string, entry: AgentEntry): string {
  const { text, root } = withRoot(original)
  const agents = agentsNode(root)
  if (!agents) return withAgent(insert(text, root, '"agents": {}'), name, entry)
  if (agents.type !== 'object') return withAgent(splice(text, agents.offset, end(agents), '{}'), name, entry)
  if (agents === root && matchKey(name, registrySchema)) return withAgent(wrap(text, root), name, entry)
  const fields = Object.entries(entry)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `"${key}": ${JSON.stringify(value)}`)
  return insert(text, agents, `"${name}": ${fields.length > 0 ? `{ ${fields.join(', ')} }` : '{}'}`)
}

/** The text of a valid registry without that agent. */
export function withoutAgent(text: string, name: string): string {
  const root = parseJsonc(text)
  const agents = root && agentsNode(root)
  const properties = agents ? propertiesOf(agents) : []
  const node = properties.find(({ key }) => canonicalName(key) === name)?.node
  if (!node) return text
  // An empty bare map would read as "no list", and let everyone in.
  const isLast = properties.every(({ key, node: other }) => other === node || key === '$schema')
  if (root && agents === root && isLast) return withoutAgent(wrap(text, root), name)
  return removeProperty(text, node)
}

/** The text of a registry with one key set, or removed when undefined. `path` is spelt as in the schema. */
export function withKey(original: string, path: KeyPath, value: unknown): string {
  const { text, root } = withRoot(original)
  const [first, ...rest] = path
  const isBare = isBareMap(root)
  // An empty bare map would read as "no list", so a whole agent is added and removed inside "agents".
  if (isBare && (first !== 'agents' || rest.length < 2)) return withKey(wrap(text, root), path, value)
  const spelt = asSpelt(root, isBare ? rest : path)
  return withValue(inLongForm(text, spelt), spelt, value)
}

/** Spells out the short forms that a path leads through: one item for a list, a URL for the fleet, and "" for nothing. */
function inLongForm(text: string, path: KeyPath): string {
  return path.slice(1).reduce<string>((edited, next, index) => {
    const above = path.slice(0, index + 1)
    const short = valueAt(edited, above)
    if (short === undefined || typeof short === 'object') return edited
    const long = typeof next === 'number' ? [short] : { url: short }
    return withValue(edited, above, short === '' ? null : long)
  }, text)
}

/** The file may have its keys in any case, and the two names of a pair in either order. */
function asSpelt(node: Node | undefined, [key, ...rest]: KeyPath): KeyPath {
  if (key === undefined) return []
  if (typeof key === 'number') return [key, ...asSpelt(node?.children?.[key], rest)]
  const properties = node?.type === 'object' ? propertiesOf(node) : []
  const found = properties.find((property) => canonicalKey(property.key) === canonicalKey(key))
  return [found?.key ?? key, ...asSpelt(found?.value, rest)]
}

function agentsNode(root: Node): Node | undefined {
  return isBareMap(root) ? root : propertiesOf(root).find(({ key }) => canonicalName(key) === 'agents')?.value
}

/** Moves a bare map's agents inside `"agents"`. */
function wrap(text: string, root: Node): string {
  const link = propertiesOf(root).find(({ key }) => key === '$schema')?.node
  const rest = link ? withoutAgent(text, '$schema') : text
  const map = parseJsonc(rest) ?? root
  const head = link ? `${text.slice(link.offset, end(link))}, ` : ''
  return splice(rest, map.offset, end(map), `{ ${head}"agents": ${rest.slice(map.offset, end(map))} }`)
}
