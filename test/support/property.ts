import fc from 'fast-check'

export const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom(...'"\\\n\r{}[],:/*.@# aA0') }),
)
export const name = fc.stringMatching(/^[a-z0-9][a-z0-9_-]{0,12}$/).filter((one) => one !== 'human')
export const check = (seed, ...args) => fc.assert(fc.property(...args), { seed, numRuns: 200 })
