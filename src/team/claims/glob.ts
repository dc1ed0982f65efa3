import { Fault } from '#core/refusal.ts'

// Glob libraries match a pattern against a path. Claims need to know whether two patterns share any path.

const MOST_FORMS = 64

/** `star` is any run of characters. Anything else is one character, of those that it accepts. */
type Token = 'star' | { readonly hints: string; accepts(char: string): boolean }

/** `deep` is any run of segments. */
type Segment = 'deep' | readonly Token[]

/** Every way to read a pattern. */
export type Forms = readonly (readonly Segment[])[]

const ANY: Token = { hints: 'a', accepts: () => true }

function literal(char: string): Token {
  return { hints: char, accepts: (other) => other === char }
}

function oneOf(body: string): Token {
  const negated = /^[!^]/.test(body)
  const ranges = [...body.slice(negated ? 1 : 0).matchAll(/(.)(?:-(.))?/gsu)].map(
    ([, low = '', high = low]) => [low, high] as const,
  )
  // If two sets share a character, they share one of their ends, or the one just past an end.
  const near = (char: string): string[] =>
    [-1, 0, 1].map((step) =>
      String.fromCodePoint(Math.min(0x10ffff, Math.max(1, (char.codePointAt(0) ?? 1) + step))),
    )
  return {
    hints: ranges.flat().flatMap(near).join(''),
    accepts: (char) => ranges.some(([low, high]) => char >= low && char <= high) !== negated,
  }
}

function limited<T>(forms: T[]): T[] {
  if (forms.length <= MOST_FORMS) return forms
  throw new Fault('invalid_argument', 'that pattern has too many { } and [ ] choices. Use a simpler one.')
}

function withoutBraces(pattern: string): string[] {
  const found = /\{([^{}]*,[^{}]*)\}/.exec(pattern)
  if (!found) return [pattern]
  const [before, after] = [pattern.slice(0, found.index), pattern.slice(found.index + found[0].length)]
  return limited((found[1] ?? '').split(',').flatMap((choice) => withoutBraces(before + choice + after)))
}

function product<T>(choices: readonly (readonly T[])[]): T[][] {
  return choices.reduce<T[][]>(
    (all, options) => limited(all.flatMap((start) => options.map((option) => [...start, option]))),
    [[]],
  )
}

/** `[id]` is a choice of letters to a shell, and a folder's name in many projects, so it is read as both. */
function segmentForms(segment: string): Segment[] {
  if (segment === '**') return ['deep']
  const choices = (segment.match(/\[[^\]]+\]|\*+|./gsu) ?? []).map((piece): Token[][] => {
    if (piece.startsWith('*')) return [['star']]
    if (piece === '?') return [[ANY]]
    const plain = [...piece].map(literal)
    return plain.length > 1 ? [plain, [oneOf(piece.slice(1, -1))]] : [plain]
  })
  return product(choices).map((pieces) => pieces.flat())
}

export function globForms(pattern: string): Forms {
  return limited(withoutBraces(pattern).flatMap((form) => product(form.split('/').map(segmentForms))))
}

/** A path in which nothing is special. */
export function pathForms(path: string): Forms {
  return [path.split('/').map((segment) => [...segment].map(literal))]
}

/** Whether two sequences can match the same thing, where `run` in either stands for any number of items. */
function canMeet<T>(a: readonly T[], b: readonly T[], run: T, same: (x: T, y: T) => boolean): boolean {
  const seen = new Set<number>()
  const ahead: [number, number][] = [[0, 0]]
  for (let next = ahead.pop(); next; next = ahead.pop()) {
    const [i, j] = next
    if (i === a.length && j === b.length) return true
    if (i > a.length || j > b.length || seen.has(i * (b.length + 1) + j)) continue
    seen.add(i * (b.length + 1) + j)
    const [x, y] = [a[i], b[j]]
    if (x === run || y === run) ahead.push([i + 1, j], [i, j + 1])
    else if (x !== undefined && y !== undefined && same(x, y)) ahead.push([i + 1, j + 1])
  }
  return false
}

function sameChar(x: Token, y: Token): boolean {
  return (
    x !== 'star' &&
    y !== 'star' &&
    [...x.hints, ...y.hints].some((char) => x.accepts(char) && y.accepts(char))
  )
}

function sameSegment(x: Segment, y: Segment): boolean {
  return x !== 'deep' && y !== 'deep' && canMeet<Token>(x, y, 'star', sameChar)
}

export function overlap(a: Forms, b: Forms): boolean {
  return a.some((one) => b.some((other) => canMeet<Segment>(one, other, 'deep', sameSegment)))
}
