export const NAMES = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h']

const HOUR = 3600

/** Each kind of guardrail bites somewhere, and between them they still let the whole run through. */
function ruleFor(i, j) {
  if (i === 0 && j < 5) return { rounds: 1, cooldownSeconds: 0 }
  if (j === 7 && i > 4) return { rounds: 3, cooldownSeconds: HOUR }
  if ((i + j) % 4 === 0) return { rounds: 1, cooldownSeconds: 1 }
  return { rounds: 1_000_000, cooldownSeconds: HOUR }
}

export function guardrailsFor(messages) {
  const pairs = NAMES.flatMap((a, i) =>
    NAMES.flatMap((b, j) => (i < j ? [[`${a}:${b}`, ruleFor(i, j)]] : [])),
  )
  // The agent without pair rules reaches this. The others need room to spare, or their peers would wait for ever.
  return { sendsPerHour: Math.ceil(messages / 5), pairs: Object.fromEntries(pairs) }
}

/** The pair that the human keeps unlocking, for fewer rounds than its rule has. */
export const UNLOCKED = { pair: 'g:h', rounds: 2 }
