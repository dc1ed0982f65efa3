import { createHash, timingSafeEqual } from 'node:crypto'

/** SHA-256 in hex, or its start. */
export function digest(text: string, chars?: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, chars)
}

/** Compares in a time that does not depend on where the two differ. */
export function isSameSecret(given: unknown, expected: string): boolean {
  if (typeof given !== 'string') return false
  const [a, b] = [Buffer.from(given), Buffer.from(expected)]
  return a.length === b.length && timingSafeEqual(a, b)
}
