import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parseAddress } from '#core/messages/address.ts'
import { resolve } from '#services/agents/directory.ts'
import { anyText, check, name } from '../support/property.ts'
import { listed, world } from '../support/world.ts'

test('a name is found however it is typed, and any other address is refused in few words', () => {
  check(1, name, fc.constantFrom('', '@', ' ', '\t@'), (one, before) => {
    expect(parseAddress(`${before}${one.toUpperCase()} `)).toBe(one)
  })
  const context = world({ ...listed('nova'), autoJoin: true }).context()
  check(2, anyText, (typed) => {
    expect(resolve(context, `!${typed}`)).toMatchObject({
      refused: 'unknown_recipient',
      text: expect.stringMatching(/^[^\n]{1,600}$/),
    })
  })
})
