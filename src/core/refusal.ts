export type RefusalCode =
  | 'unknown_recipient'
  | 'unknown_message'
  | 'self_message'
  | 'awaiting_reply'
  | 'cooldown'
  | 'budget'
  | 'paused'
  | 'already_answered'
  | 'claimed'
  | 'conflict'
  | 'not_found'
  | 'not_your_turn'
  | 'nobody_up'
  | 'empty'
  | 'too_large'
  | 'mailbox_full'
  | 'invalid_argument'
  | 'not_allowed'
  | 'standby'
  | 'unreachable'
  | 'config'
  | 'storage'
  | 'internal'

/** An expected "no". The text says what happened and what to do now. */
export interface Refusal {
  readonly refused: RefusalCode
  readonly text: string
}

export function refuse(code: RefusalCode, text: string): Refusal {
  return { refused: code, text }
}

export function isRefusal(value: unknown): value is Refusal {
  return typeof value === 'object' && value !== null && 'refused' in value
}

export function refusalLine(refusal: Refusal): string {
  return `${refusal.refused}: ${refusal.text}`
}

/** A refusal that is thrown, for conditions that end the whole call wherever they are met. */
export class Fault extends Error {
  readonly refusal: Refusal

  constructor(code: RefusalCode, text: string) {
    super(text)
    this.refusal = refuse(code, text)
  }
}

export function orThrow<T>(result: T | Refusal): T {
  if (isRefusal(result)) throw new Fault(result.refused, result.text)
  return result
}

/** The `ENOENT` of a system error. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined
}

export function isDiskFull(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT'].includes(errorCode(error) ?? '')
}

/** The code of the error for a part of the program that is no longer on disk. */
export const RESTART_NEEDED: string = 'AGENT_RESTART_NEEDED'

function storageRemedy(code: string | undefined, place: string): string {
  switch (code) {
    case 'ENOSPC':
      return 'The disk is full. Free some space'
    case 'EDQUOT':
      return 'The disk quota is used up. Free some space'
    case 'EMFILE':
    case 'ENFILE':
      return 'Too many files are open. Close some programs or raise the limit'
    case 'EROFS':
      return `Make ${place} writable`
    case 'EACCES':
    case 'EPERM':
      return `Permission is missing. Give this user access to ${place}`
    default:
      return `Check ${place}`
  }
}

function placeOf(path: string, home: string | undefined): string {
  const rest = home !== undefined && path.startsWith(home) ? path.slice(home.length) : undefined
  if (rest === '') return 'the state folder (AGENT_HQ_HOME)'
  return rest && /^[/\\]/.test(rest) ? 'that path in the state folder (AGENT_HQ_HOME)' : 'that path'
}

/** Turns anything thrown into words for a person or a model. `home` is the state folder, where it is known. */
export function explain(error: unknown, home?: string): Refusal {
  if (error instanceof Fault) return error.refusal
  if (!(error instanceof Error)) return refuse('internal', String(error))
  const code = errorCode(error)
  if (code === RESTART_NEEDED) return refuse('config', error.message)
  if (!('syscall' in error)) return refuse('internal', `${error.message}. This is a bug in Agent HQ.`)
  const place = 'path' in error ? placeOf(String(error.path), home) : 'what it was using'
  return refuse('storage', `${error.message}. ${storageRemedy(code, place)}, then try again.`)
}
