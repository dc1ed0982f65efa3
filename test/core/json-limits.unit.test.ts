import fc from 'fast-check'
import { expect, test } from 'vitest'
import * as z from 'zod'
import { isDeeperThan, jsonRefusal, withinDepth } from '#core/json-limits.ts'
import { parseArguments } from '#core/parse-arguments.ts'
import { RequestScanner } from '#mcp/request-scanner.ts'
import { anyText, check } from '../support/property.ts'

const nested = (levels, inner = '') => '['.repeat(levels) + inner + ']'.repeat(levels)
const value = fc.oneof(fc.jsonValue(), anyText, fc.dictionary(fc.constantFrom('id', 'method'), anyText))

test('the limits are 64 levels inside an envelope of 4, and 200,000 values', () => {
  const list = (count) => JSON.stringify(Array(count).fill(0))
  expect([jsonRefusal(nested(68)), jsonRefusal(list(200_000))]).toEqual([undefined, undefined])
  expect(jsonRefusal(nested(69)).text).toContain('64 levels')
  expect(jsonRefusal(list(200_001)).text).toContain('200000 values')
})

test('the depth of a text is that of its value, whatever its strings hold', () => {
  check(1201, value, fc.integer({ min: 62, max: 69 }), (inner, levels) => {
    const text = nested(levels, JSON.stringify(inner))
    expect(jsonRefusal(text) !== undefined).toBe(isDeeperThan(68, JSON.parse(text)))
  })
})

test('what is too deep becomes its JSON text, and nothing is lost', () => {
  check(1202, value, (inner) => {
    expect(withinDepth(1, [[inner]])).toEqual([JSON.stringify([inner])])
  })
  expect(withinDepth(1, JSON.parse(nested(100_001)))).toEqual([nested(100_000)])
})

test('an argument given as a JSON string is held to the limits, and a text is not', () => {
  const schema = z.object({ text: z.string().optional(), list: z.array(z.unknown()).optional() })
  expect(parseArguments('x', schema, { list: nested(10_000) }).refused).toBe('too_large')
  expect(parseArguments('x', schema, { text: nested(10_000) }).text).toBe(nested(10_000))
})

test('the scanner finds each id and method, in any order and however the bytes are cut', () => {
  const members = fc
    .tuple(fc.oneof(fc.integer(), anyText), anyText, value)
    .chain(([id, method, params]) =>
      fc.shuffledSubarray(Object.entries({ id, method, params }), { minLength: 3 }),
    )
  const message = members.map(Object.fromEntries)
  check(1203, fc.oneof(message, fc.array(message)), fc.nat(60), fc.nat(2), (body, cut, indent) => {
    const bytes = Buffer.from(JSON.stringify(body, null, indent))
    const { heads } = new RequestScanner().add(bytes.subarray(0, cut)).add(bytes.subarray(cut))
    expect(heads).toEqual([body].flat().map(({ id, method }) => ({ id, method })))
  })
})
