import { parseAddress } from '#core/messages/address.ts'
import { HUMAN } from '#core/names.ts'
import { type Refusal, refuse } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'
import { checkMember, resolve } from './directory.ts'

/** The agent whose shell this is: the one named, or the only one that runs in the same Claude Code session. */
export function shellOwner(context: Context): string | undefined {
  const { name, session } = context.settings
  if (name !== undefined || session === undefined) return name
  const [owner, ...others] = context.profiles
    .names()
    .filter((known) => context.presences.live(known)?.session === session)
  return others.length === 0 ? owner : undefined
}

/** Who a command speaks as. In an agent's shell that is never the human, and never another agent. */
export function speaker(context: Context, from: string | undefined): string | Refusal {
  context.config()
  const { inAgentShell } = context.settings
  const own = shellOwner(context)
  const name = from === undefined ? own : parseAddress(from)
  if (!inAgentShell) return resolve(context, name ?? HUMAN)
  if (name === undefined || name === HUMAN) {
    return refuse(
      'not_allowed',
      "this is an agent's shell (CLAUDECODE or AGENT_HQ_NAME is set), so it cannot speak as the human. " +
        'Use the send_message tool, or --from with your own name.',
    )
  }
  if (own === undefined) return resolve(context, name)
  if (name !== own)
    return refuse('not_allowed', `this shell is ${own}'s, so it cannot speak as another. Leave out --from.`)
  checkMember(context, own)
  return own
}

/** Refuses an agent's shell what only the person may do. */
export function humanOnly(context: Context, action: string): Refusal | undefined {
  if (!context.settings.inAgentShell) return undefined
  return refuse(
    'not_allowed',
    `only the human may ${action}, and this is an agent's shell (CLAUDECODE or AGENT_HQ_NAME is set). ` +
      'Ask your user to do it in a terminal of their own.',
  )
}
