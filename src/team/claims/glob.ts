import { Fault } from '#core/refusal.ts'

const MOST_FORMS = 64

/** Any run of characters within a segment, or any run of segments. */
export const RUN: unique symbol = Symbol('run')

/** Code points, from the first to the last. */
export type Range = readonly [low: number, high: number]

/** One character: the one with that code point, or any in those ranges. */
export type Character = number | readonly Range[]

export type Segment = readonly (Character | typeof RUN)[]

/** Every way to read a pattern. */
export type Forms = readonly (readonly (Segment | typeof RUN)[])[]

const LAST_CODE_POINT = 0x10ffff
const ANY: Character = [[0, LAST_CODE_POINT]]

function codeOf(char: string): number {
  return char.codePointAt(0) ?? 0
}

function literal(text: string): Segment {
  return Array.from(text, codeOf)
}

function oneOf(body: string): Character {
  const negated = /^[!^]/.test(body)
  const ranges = [...body.slice(negated ? 1 : 0).matchAll(/(.)(?:-(.))?/gsu)]
    .map(([, low = '', high = low]): Range => [codeOf(low), codeOf(high)])
    .filter(([low, high]) => low <= high)
  if (!negated) return ranges
  const gaps: Range[] = []
  let from = 0
  for (const [low, high] of ranges.sort(([a], [b]) => a - b)) {
    if (low > from) gaps.push([from, low - 1])
    from = Math.max(from, high + 1)
  }
  return [...gaps, [from, LAST_CODE_POINT]]
}

function limited<T>(forms: T[]): T[] {
  if (forms.length <= MOST_FORMS) return forms
  throw new Fault('invalid_argument', 'that pattern has too many { } and [ ] choices. Use a simpler one.')
}

function withoutBraces(pattern: string): string[] {
  const found = /\{([^{},]*,[^{}]*)\}/.exec(pattern)
  if (!found) return [pattern]
  const [before, after] = [pattern.slice(0, found.index), pattern.slice(found.index + found[0].length)]
  return limited((found[1] ?? '').split(',').flatMap((choice) => withoutBraces(before + choice + after)))
}

/** Every way to take one option from each choice, and join them. */
function product<T>(choices: readonly (readonly (readonly T[])[])[]): T[][] {
  let all: T[][] = [[]]
  for (const options of choices) {
    if (options.length === 1) for (const start of all) start.push(...(options[0] ?? []))
    else all = limited(all.flatMap((start) => options.map((option) => [...start, ...option])))
  }
  return all
}

function wildcards(text: string): Segment {
  return Array.from(text.replace(/\*+/g, '*'), (char) => {
    if (char === '*') return RUN
    return char === '?' ? ANY : codeOf(char)
  })
}

/**
 * `[id]` is a choice of letters to a shell, and a folder's name in many projects, so it is read as both.
 * `[...id]` is only ever a name.
 */
function segmentForms(segment: string): (Segment | typeof RUN)[] {
  if (segment === '**') return [RUN]
  const choices = (segment.match(/\[[^\]]+\]?|\[|[^[]+/g) ?? []).map((piece): Segment[] => {
    if (!/^\[.+\]$/s.test(piece)) return [wildcards(piece)]
    return /^\[+\.\.\./.test(piece) ? [literal(piece)] : [literal(piece), [oneOf(piece.slice(1, -1))]]
  })
  return product(choices)
}

/** Nothing is special in the first `literalSegments` of the pattern. */
export function globForms(pattern: string, literalSegments: number = 0): Forms {
  const segments = pattern.split('/')
  const start = segments.splice(0, literalSegments).map(literal)
  if (segments.length === 0) return [start]
  const forms = withoutBraces(segments.join('/')).flatMap((form) =>
    product<Segment | typeof RUN>(
      form.split('/').map((segment) => segmentForms(segment).map((one) => [one])),
    ),
  )
  return limited(forms).map((form) => [...start, ...form])
}

/** A path in which nothing is special. */
export function pathForms(path: string): Forms {
  return [path.split('/').map(literal)]
}
