/** What a held message can be waiting for, in the words that the human is given. */
export const HELD_WORDS = {
  decision: 'Refused. It is kept for a day, and goes only if you deliver it.',
  human: 'Waits for you: held mail has opened three exchanges in a row between these two.',
  pair: 'Goes by itself when the pair reopens.',
  budget: "Goes by itself when its sender's budget has room.",
  resume: 'Goes by itself when its sender is resumed.',
  delivery: 'Its way is open. It goes within seconds, if an agent is running.',
} as const
