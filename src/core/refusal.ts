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

const STORAGE_REMEDIES: Record<string, string> = {
  ENOSPC: 'The disk is full. Free some space',
  EDQUOT: 'The disk quota is used up. Free some space',
  EROFS: 'The state folder is read-only. Make it writable',
  EACCES: 'Permission is missing. Give this user access',
  EPERM: 'Permission is missing. Give this user access',
}

/** Turns anything thrown into words for a person or a model. */
export function explain(error: unknown): Refusal {
  if (error instanceof Fault) return error.refusal
  if (!(error instanceof Error)) return refuse('internal', String(error))
  if (!('syscall' in error)) return refuse('internal', `${error.message}. This is a bug in Agent HQ.`)
  const remedy = STORAGE_REMEDIES[errorCode(error) ?? ''] ?? 'Check the state folder (AGENT_HQ_HOME)'
  return refuse('storage', `${error.message}. ${remedy}, then try again.`)
}
