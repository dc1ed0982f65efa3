import fc from 'fast-check'
import { parse } from 'smol-toml'
import { expect, test } from 'vitest'
import { withTable } from '#clients/common/toml-edit.ts'
import { Mistake } from '#config/jsonc.ts'
import { valueAt, withValue } from '#config/jsonc-edit.ts'
import { anyText, check } from '../support/property.ts'

test('a JSON edit changes one key, whatever the strings and comments around it hold', () => {
  check(1206, anyText, anyText, fc.option(anyText, { nil: undefined }), (kept, old, next) => {
    const [a, b] = [JSON.stringify(kept), JSON.stringify(old)]
    const edited = withValue(`{"b": ${b} /* ", } */, "a":\u00a0[${a}, True] // "[\n}`, ['b'], next)
    expect([valueAt(edited, ['a']), valueAt(edited, ['b'])]).toEqual([[kept, true], next])
  })
})

test('a string of 20 MB, as a pasted image makes, is only a string', () => {
  expect(valueAt(`{"a": "${'x'.repeat(20_000_000)}", "b": 1}`, ['b'])).toBe(1)
  expect(withTable(`[s.n]\na = "${'x'.repeat(20_000_000)}" # mine\n`, 's', 'n', undefined)).toBe('# mine\n')
})

test('a TOML edit gives the table or a mistake, and never a crash', () => {
  const line = fc.constantFrom(
    '[s.n]',
    '[s.o] # ]',
    '[s.n.env]',
    'a = "#\\"" # c',
    "b = '\\'",
    'c = [',
    '[1]',
    ']',
    '"""',
    '',
  )
  check(1207, fc.array(line, { maxLength: 5 }), (lines) => {
    try {
      expect(parse(withTable(lines.join('\n'), 's', 'n', { z: 1 })).s.n).toEqual({ z: 1 })
    } catch (error) {
      if (!(error instanceof Mistake)) throw error
    }
  })
})

test('TOML inside a Markdown fence is told so', () => {
  expect(() => withTable('```toml\na = 1\n```\n', 's', 'n', {})).toThrow('Markdown code fence')
})
