import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Mistake } from '#config/jsonc.ts'
import { parseRegistry } from '#config/registry/parse.ts'

import { anyText, check, name } from '../support/property.ts'

const registry = fc.uniqueArray(name, { maxLength: 5 }).chain((names) =>
  fc.record({
    agents: fc
      .tuple(...names.map(() => anyText))
      .map((texts) =>
        Object.fromEntries(names.map((one, i) => [one, { port: 7000 + i, description: `<${texts[i]}>` }])),
      ),
    autoJoin: fc.boolean(),
    guardrails: fc.record({ rounds: fc.integer({ min: 1, max: 99 }), cooldownSeconds: fc.nat(9999) }),
  }),
)

/** JSON as a person might type it. */
function sloppy(value, next) {
  const gap = () => ['', ' ', '\r\n', '/* "a": 1, */', '// }\n', '\u00a0'][next(6)]
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value !== 'object') return next(2) ? `"${value}"` : String(value).toUpperCase()
  const properties = Object.entries(value).map(
    ([key, inner]) =>
      `${gap()}"${next(2) ? key : key.toUpperCase()}"${gap()}:${gap()}${sloppy(inner, next)}${gap()}`,
  )
  return `{${properties.join(',')}${properties.length > 0 && next(2) ? ',' : ''}${gap()}}`
}

test('a registry reads the same however sloppily it is typed', () => {
  check(4, registry, fc.infiniteStream(fc.nat()), (clean, choices) => {
    expect(parseRegistry(sloppy(clean, (count) => choices.next().value % count))).toEqual(clean)
  })
})

test('a damaged registry is read, or gives a mistake that points into it, and never anything else', () => {
  let mistakes = 0
  check(5, registry, fc.nat(), fc.nat(8), anyText, (clean, at, cut, inserted) => {
    const whole = JSON.stringify(clean)
    const text = whole.slice(0, at % whole.length) + inserted + whole.slice((at % whole.length) + cut)
    try {
      parseRegistry(text)
    } catch (error) {
      expect(error).toBeInstanceOf(Mistake)
      expect(error.offset).toBeLessThanOrEqual(text.length)
      mistakes++
    }
  })
  expect(mistakes).toBeGreaterThan(50)
})
