import { canonicalName, nameProblem } from '#core/names.ts'
import { isRefusal, type Refusal, refuse } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'
import { checkMember } from './directory.ts'

export function validName(typed: string): string | Refusal {
  const name = canonicalName(typed)
  const problem = nameProblem(name)
  return problem ? refuse('invalid_argument', `${problem}.`) : name
}

/** The name, if a new process could take it now. */
export function freeName(context: Context, typed: string): string | Refusal {
  const name = validName(typed)
  if (isRefusal(name)) return name
  checkMember(context, name)
  const pid = context.presences.live(name)?.pid
  const machine = context.fleet?.members.holder(name)
  if (!pid && !machine) return name
  return refuse(
    'not_allowed',
    `${name} is already running (${pid ? `process ${pid}` : `on ${machine}`}). Stop it first, or choose another name.`,
  )
}

export function isUp(context: Context, name: string): boolean {
  return context.presences.live(name)?.port !== undefined
}
