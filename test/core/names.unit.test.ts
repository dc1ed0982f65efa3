import fc from 'fast-check'
import { expect, test } from 'vitest'
import { nameFromFolder, nameProblem } from '#core/names.ts'

import { anyText, check } from '../support/property.ts'

test('any folder gives a valid name, with room for a number', () => {
  check(3, fc.oneof(anyText, fc.string({ minLength: 60, maxLength: 200 })), (folder) => {
    for (const made of [nameFromFolder(folder), `${nameFromFolder(folder)}-999`])
      expect(nameProblem(made)).toBeUndefined()
  })
})
