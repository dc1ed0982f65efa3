import { appendFileSync, rmSync } from 'node:fs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { anyText, check } from '../support/property.ts'
import { world } from '../support/world.ts'

test('journal lines keep any text, in both directions, whatever torn lines lie between', () => {
  const w = world()
  const { journal } = w.context()
  const lines = fc.array(fc.tuple(anyText, fc.nat(80), anyText), { minLength: 1, maxLength: 6 })
  check(6, lines, (all) => {
    rmSync(w.path('journal'), { recursive: true, force: true })
    const entries = all.map(([text]) => ({
      type: 'message',
      id: 'm00000000000001',
      from: 'a',
      to: 'b',
      ts: '2030-01-01T00:00:00.000Z',
      text,
    }))
    for (const [i, entry] of entries.entries()) {
      journal.append(entry)
      const [, kept, junk] = all[i]
      appendFileSync(
        w.path('journal/2030-01-01.jsonl'),
        JSON.stringify({ version: 1, ...entry }).slice(0, kept) + junk,
      )
    }
    expect([...journal.after({})].flatMap(({ entry }) => entry ?? [])).toEqual(entries)
    expect([...journal.backward()]).toEqual(entries.toReversed())
  })
})
