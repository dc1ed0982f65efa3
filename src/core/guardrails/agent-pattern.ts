import { canonicalName, nameProblem, pairKey } from '../names.ts'

// How the registry means one agent or several: by a name, `role:x` or `*`.

export const ANY_AGENT = '*'
const ROLE = 'role:'

export type RolesOf = (name: string) => readonly string[]

/** Undefined for a name, or `*`. */
export function roleIn(pattern: string): string | undefined {
  return pattern.startsWith(ROLE) ? pattern.slice(ROLE.length) : undefined
}

/** A pattern as people write it: any case, with spaces or an `@`. */
export function canonicalPattern(typed: string): string {
  return canonicalName(typed)
    .replace(/^@/, '')
    .replace(/^role\s*:\s*/, ROLE)
}

export function patternProblem(pattern: string): string | undefined {
  if (roleIn(pattern) === '') return 'a role is missing after "role:". Name one, as in "role:builder"'
  return pattern === ANY_AGENT || roleIn(pattern) ? undefined : nameProblem(pattern)
}

export function covers(pattern: string, name: string, rolesOf: RolesOf): boolean {
  const role = roleIn(pattern)
  if (role === undefined) return pattern === ANY_AGENT || pattern === name
  return rolesOf(name).some((one) => canonicalName(one) === role)
}

/** A name says more than a role, and a role more than `*`. */
export function precisionOf(pattern: string): 0 | 1 | 2 {
  if (pattern === ANY_AGENT) return 0
  return roleIn(pattern) === undefined ? 2 : 1
}

/** The two patterns in a key such as `lead:role:builder`. With only two parts, `role` is an agent's name. */
export function sidesOf(key: string): [string, string] | undefined {
  const parts = key.split(':').map(canonicalName)
  const cut = parts.length > 2 && parts[0] === 'role' ? 2 : 1
  const [first, second] = [parts.slice(0, cut), parts.slice(cut)]
  const isSide = second.length === 1 || (second.length === 2 && second[0] === 'role')
  return isSide ? [first.join(':'), second.join(':')] : undefined
}

/** The key for two sides, whichever is named first. An agent called `role` goes last, where it starts no role. */
export function keyOfSides(a: string, b: string): string {
  const other = a === 'role' ? b : b === 'role' ? a : undefined
  return other && roleIn(other) ? `${other}:role` : pairKey(a, b)
}
