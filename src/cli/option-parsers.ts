import { InvalidArgumentError } from 'commander'
import { jsonRefusal } from '#core/json-limits.ts'
import { orThrow } from '#core/refusal.ts'

/** A commander parser for a number in a range. */
export function numberFrom(min: number, max: number, { whole = true } = {}): (typed: string) => number {
  return (typed) => {
    const value = typed.trim() === '' ? Number.NaN : Number(typed)
    if (value >= min && value <= max && (!whole || Number.isInteger(value))) return value
    throw new InvalidArgumentError(`Give a ${whole ? 'whole ' : ''}number from ${min} to ${max}.`)
  }
}

export const seconds: (typed: string) => number = numberFrom(0, 1_000_000, { whole: false })

export function json(typed: string): unknown {
  orThrow(jsonRefusal(typed))
  try {
    return JSON.parse(typed)
  } catch {
    throw new InvalidArgumentError('Give JSON.')
  }
}

/** A commander parser for an option that may be repeated. */
export function collect(value: string, all: readonly string[] = []): string[] {
  return [...all, value]
}
