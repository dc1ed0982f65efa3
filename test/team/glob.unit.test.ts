import fc from 'fast-check'
import picomatch from 'picomatch'
import { expect, test } from 'vitest'
import { globForms, overlap, pathForms } from '#team/claims/glob.ts'

test.each([
  ['src/**', 'src/a/b.ts', true],
  ['src/*.ts', 'src/a*', true],
  ['**/test/**', 'src/**/*.ts', true],
  ['{a,b}/x', 'b/*', true],
  ['app/[id]/page.tsx', 'app/*/page.tsx', true],
  ['[a-c]x', '[!a-b]x', true],
  ['src/*.ts', 'src/*.js', false],
  ['**/*.ts', '**/*.md', false],
  ['src/*', 'src/a/b', false],
  ['[a-c]x', '[d-f]x', false],
  ['port://8080', 'port://808', false],
])('%s and %s overlap: %s', (a, b, expected) => {
  expect([overlap(globForms(a), globForms(b)), overlap(globForms(b), globForms(a))]).toEqual([
    expected,
    expected,
  ])
})

test('two globs overlap exactly when some path matches both', () => {
  const words = ['a', 'b'].flatMap((x) =>
    ['', 'a', 'b'].flatMap((y) => (y ? ['', 'a', 'b'] : ['']).map((z) => x + y + z)),
  )
  const paths = [...words, ...words.flatMap((x) => words.map((y) => `${x}/${y}`))]
  const segment = fc.constantFrom('a', 'b', 'ab', '*', 'a*', '*b', '?', '?a', '{a,bb}', '[ab]')
  const glob = fc
    .oneof(fc.array(segment, { minLength: 1, maxLength: 2 }), fc.tuple(fc.constant('**'), segment))
    .map((parts) => parts.join('/'))
  fc.assert(
    fc.property(glob, glob, (a, b) => {
      const [isA, isB] = [picomatch(a), picomatch(b)]
      expect(overlap(globForms(a), globForms(b))).toBe(paths.some((path) => isA(path) && isB(path)))
      for (const path of words) expect(overlap(globForms(a), pathForms(path))).toBe(isA(path))
    }),
    { seed: 20_266, numRuns: 300 },
  )
})
