import fc from 'fast-check'
import picomatch from 'picomatch'
import { expect, test } from 'vitest'
import { globForms, pathForms } from '#team/claims/glob.ts'
import { overlap } from '#team/claims/overlap.ts'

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

test('overlap is the same both ways round, and a path matches as it does for a glob library', () => {
  const piece = fc.constantFrom('a', 'b', 'c', '*', '?', '[a-b]', '[^b]', '{a,bc}')
  const segment = fc
    .array(piece, { minLength: 1, maxLength: 3 })
    .map((pieces) => pieces.join('').replace(/\*+/g, '*'))
  const word = fc.string({ unit: fc.constantFrom(...'abc'), minLength: 1, maxLength: 4 })
  fc.assert(
    fc.property(segment, segment, word, (a, b, path) => {
      const [x, y] = [globForms(a), globForms(b)]
      expect(overlap(x, pathForms(path))).toBe(picomatch(a)(path))
      expect(overlap(x, y)).toBe(overlap(y, x))
      if (picomatch(a)(path) && picomatch(b)(path)) expect(overlap(x, y)).toBe(true)
    }),
    { seed: 1208, numRuns: 2000 },
  )
})

test('a comparison stops when its effort is used up', () => {
  const [a, b] = [globForms(`*${'a'.repeat(100)}b*`), globForms('a'.repeat(200))]
  expect(overlap(a, b, { left: 100_000 })).toBe(false)
  expect(() => overlap(a, b, { left: 1000 })).toThrow('too long to compare')
})
