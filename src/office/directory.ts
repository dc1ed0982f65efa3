import type { Registry } from '../config/registry.ts'
import { parseAddress, unknownAgent } from '../core/address.ts'
import { HUMAN, likelyMeant, nameProblem, quote } from '../core/names.ts'
import { explain, Fault, type Refusal, refuse } from '../core/refusal.ts'
import type { Answer, Call } from '../transport/protocol.ts'
import type { Member } from './fleet.ts'
import type { Office } from './office.ts'

/** Whether mail can be sent to this name, now or for later. */
export function isAgent(office: Office, name: string): boolean {
  return isAgentHere(office, name) || office.fleet?.members.elsewhere(name) !== undefined
}

/** By this machine's registry and state folder alone. */
export function isAgentHere(office: Office, name: string): boolean {
  const registry = office.config()
  if (registry.agents.has(name)) return true
  if (!mayJoin(registry, name) || nameProblem(name)) return false
  if (office.peers.contact(name)) return true
  if (!office.profiles.has(name)) return false
  // A made-up name whose process was killed had no chance to be forgotten.
  if (!office.profiles.read(name).madeUp) return true
  return office.presences.live(name) !== undefined || office.mailbox(name).slots().length > 0
}

export function agentNames(office: Office): string[] {
  const names = new Set([
    ...office.config().agents.keys(),
    ...office.profiles.names(),
    ...(office.fleet?.members.names() ?? []),
  ])
  return [...names].filter((name) => isAgent(office, name)).sort()
}

/** The agent as another machine has it, unless it runs here. */
export function memberFor(office: Office, name: string): Member | undefined {
  const member = office.fleet?.members.elsewhere(name)
  return member && !office.presences.live(name) ? member : undefined
}

/** On this machine or another. */
export function isRunning(office: Office, name: string): boolean {
  return office.presences.live(name) !== undefined || office.fleet?.members.elsewhere(name)?.up === true
}

/** The registry, with the agents of other machines as those describe them. A key that is set here wins. */
export function wholeRegistry(office: Office): Registry {
  const registry = office.config()
  const members = office.fleet?.members
  if (!members) return registry
  const agents = new Map(registry.agents)
  for (const name of members.names())
    agents.set(name, { ...members.elsewhere(name)?.entry, ...agents.get(name) })
  return { ...registry, agents }
}

/** Calls a running agent's server, wherever it is. Undefined if it does not answer. */
export async function callAgent(office: Office, name: string, call: Call): Promise<Answer | undefined> {
  const presence = office.presences.live(name)
  const outcome = await (presence ? office.peers.call(presence, call) : office.fleet?.mail.call(name, call))
  return typeof outcome === 'object' ? outcome : undefined
}

/** The agent, or `human`, that an address means. The asker is never suggested in its place. */
export function resolve(office: Office, typed: string, asker?: string): string | Refusal {
  const name = parseAddress(typed)
  if (name === HUMAN || isAgent(office, name)) return name
  if (office.fleet?.status().connected === false) {
    const text = `no agent named ${quote(typed)} is known here, and the other machines cannot be asked now. Check the name, or try again later.`
    return refuse('unreachable', text)
  }
  return unknownAgent(
    typed,
    agentNames(office).filter((other) => other !== asker),
  )
}

/** Throws unless the registry lets this name take part. */
export function checkMember(office: Office, name: string): void {
  const { agents } = office.config()
  if (agents.has(name) || mayJoin(office.config(), name)) return
  const meant = likelyMeant(name, agents.keys())
  throw new Fault(
    'config',
    `"${name}" is not listed in ${office.settings.registryPath}.${meant ? ` Did you mean "${meant}"?` : ''} ` +
      `The user can run \`agent-hq add ${name}\`, choose a listed name, or set "autoJoin": true there.`,
  )
}

/** A trigger's command may speak without being listed twice. */
function mayJoin({ open, triggers }: Registry, name: string): boolean {
  return open || triggers.some((trigger) => trigger.command && trigger.name === name)
}

/** What `checkMember` would throw. */
export function memberProblem(office: Office, name: string): string | undefined {
  try {
    checkMember(office, name)
    return undefined
  } catch (error) {
    return explain(error).text
  }
}
