import type { Registry } from '#config/registry/registry.ts'
import { parseAddress, unknownAgent } from '#core/messages/address.ts'
import { HUMAN, likelyMeant, nameProblem, quote } from '#core/names.ts'
import { explain, Fault, type Refusal, refuse } from '#core/refusal.ts'
import type { Member } from '#services/context/backend.ts'
import type { Context } from '#services/context/context.ts'
import type { PeerAnswer, PeerCall } from '#transport/protocol.ts'

/** Whether mail can be sent to this name, now or for later. */
export function isAgent(context: Context, name: string): boolean {
  return isAgentHere(context, name) || context.fleet?.members.elsewhere(name) !== undefined
}

/** By this machine's registry and state folder alone. */
export function isAgentHere(context: Context, name: string): boolean {
  const registry = context.config()
  if (registry.agents.has(name)) return true
  if (!mayJoin(registry, name) || nameProblem(name)) return false
  if (context.peers.contact(name)) return true
  if (!context.profiles.has(name)) return false
  // A made-up name whose process was killed had no chance to be forgotten.
  if (!context.profiles.read(name).madeUp) return true
  return context.presences.live(name) !== undefined || context.mailbox(name).slots().length > 0
}

export function agentNames(context: Context): string[] {
  const names = new Set([
    ...context.config().agents.keys(),
    ...context.profiles.names(),
    ...(context.fleet?.members.names() ?? []),
  ])
  return [...names].filter((name) => isAgent(context, name)).sort()
}

/** The agent as another machine has it, unless it runs here. */
export function memberFor(context: Context, name: string): Member | undefined {
  const member = context.fleet?.members.elsewhere(name)
  return member && !context.presences.live(name) ? member : undefined
}

/** On this machine or another. */
export function isRunning(context: Context, name: string): boolean {
  return context.presences.live(name) !== undefined || context.fleet?.members.elsewhere(name)?.up === true
}

/** The registry, with the agents of other machines as those describe them. A key that is set here wins. */
export function wholeRegistry(context: Context): Registry {
  const registry = context.config()
  const members = context.fleet?.members
  if (!members) return registry
  const agents = new Map(registry.agents)
  for (const name of members.names())
    agents.set(name, { ...members.elsewhere(name)?.entry, ...agents.get(name) })
  return { ...registry, agents }
}

/** Calls a running agent's server, wherever it is. Undefined if it does not answer. */
export async function callAgent(
  context: Context,
  name: string,
  call: PeerCall,
): Promise<PeerAnswer | undefined> {
  const presence = context.presences.live(name)
  const outcome = await (presence ? context.peers.call(presence, call) : context.fleet?.mail.call(name, call))
  return typeof outcome === 'object' ? outcome : undefined
}

/** The agent, or `human`, that an address means. The asker is never suggested in its place. */
export function resolve(context: Context, typed: string, asker?: string): string | Refusal {
  const name = parseAddress(typed)
  if (name === HUMAN || isAgent(context, name)) return name
  if (context.fleet?.status().connected === false) {
    const text = `no agent named ${quote(typed)} is known here, and the other machines cannot be asked now. Check the name, or try again later.`
    return refuse('unreachable', text)
  }
  return unknownAgent(
    typed,
    agentNames(context).filter((other) => other !== asker),
  )
}

/** Throws unless the registry lets this name take part. */
export function checkMember(context: Context, name: string): void {
  const { agents } = context.config()
  if (agents.has(name) || mayJoin(context.config(), name)) return
  const meant = likelyMeant(name, agents.keys())
  throw new Fault(
    'config',
    `"${name}" is not listed in ${context.settings.registryPath}.${meant ? ` Did you mean "${meant}"?` : ''} ` +
      `The user can run \`agent-hq add ${name}\`, choose a listed name, or set "autoJoin": true there.`,
  )
}

/** A trigger's command may speak without being listed twice. */
function mayJoin({ open, triggers }: Registry, name: string): boolean {
  return open || triggers.some((trigger) => trigger.command && trigger.name === name)
}

/** What `checkMember` would throw. */
export function memberProblem(context: Context, name: string): string | undefined {
  try {
    checkMember(context, name)
    return undefined
  } catch (error) {
    return explain(error).text
  }
}
