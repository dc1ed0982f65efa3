import { canonicalName, nameProblem } from '../core/names.ts'
import { isRefusal, type Refusal, refuse } from '../core/refusal.ts'
import { checkMember } from './directory.ts'
import type { Office } from './office.ts'

export function validName(typed: string): string | Refusal {
  const name = canonicalName(typed)
  const problem = nameProblem(name)
  return problem ? refuse('invalid_argument', `${problem}.`) : name
}

/** The name, if a new process could take it now. */
export function freeName(office: Office, typed: string): string | Refusal {
  const name = validName(typed)
  if (isRefusal(name)) return name
  checkMember(office, name)
  const pid = office.presences.live(name)?.pid
  const machine = office.fleet?.members.holder(name)
  if (!pid && !machine) return name
  return refuse(
    'not_allowed',
    `${name} is already running (${pid ? `process ${pid}` : `on ${machine}`}). Stop it first, or choose another name.`,
  )
}

export function isUp(office: Office, name: string): boolean {
  return office.presences.live(name)?.port !== undefined
}
