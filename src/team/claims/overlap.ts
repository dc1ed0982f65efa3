import { Fault } from '#core/refusal.ts'
import { type Character, type Forms, type Range, RUN, type Segment } from './glob.ts'

// Glob libraries match a pattern against a path. Claims need to know whether two patterns share any path.

/** The comparisons that one call may still make. Every other agent's claims wait for it. */
export interface Effort {
  left: number
}

type Sequence<T> = readonly (T | typeof RUN)[]

/** Whether two sequences can match the same thing, where `RUN` in either stands for any number of items. */
function canMeet<T>(a: Sequence<T>, b: Sequence<T>, same: (x: T, y: T) => boolean): boolean {
  if (!b.includes(RUN)) return matches(a, b as readonly T[], same)
  if (!a.includes(RUN)) return matches(b, a as readonly T[], same)
  // Each one's run can take in the other's middle, so only the two ends can disagree.
  const agree = (first: number, step: number): boolean => {
    for (let at = first; ; at += step) {
      const [x = RUN, y = RUN] = [a.at(at), b.at(at)]
      if (x === RUN || y === RUN) return true
      if (!same(x as T, y as T)) return false
    }
  }
  return agree(0, 1) && agree(-1, -1)
}

/** The usual wildcard match, which on a mismatch lets the latest run take one more item. */
function matches<T>(pattern: Sequence<T>, items: readonly T[], same: (x: T, y: T) => boolean): boolean {
  let [p, i, afterRun, taken] = [0, 0, -1, 0]
  while (i < items.length) {
    const wanted = pattern[p]
    if (wanted === RUN) {
      afterRun = ++p
      taken = i
    } else if (wanted !== undefined && same(wanted, items[i] as T)) {
      p++
      i++
    } else if (afterRun === -1) return false
    else {
      p = afterRun
      i = ++taken
    }
  }
  while (pattern[p] === RUN) p++
  return p === pattern.length
}

function rangesOf(char: Character): readonly Range[] {
  return typeof char === 'number' ? [[char, char]] : char
}

export function overlap(a: Forms, b: Forms, effort: Effort = { left: Number.POSITIVE_INFINITY }): boolean {
  function spend(steps: number): void {
    effort.left -= steps
    if (effort.left >= 0) return
    throw new Fault(
      'invalid_argument',
      'that pattern takes too long to compare with the claims that are held. Use a shorter one, with fewer choices.',
    )
  }
  function sameChar(x: Character, y: Character): boolean {
    spend(1)
    if (typeof x === 'number' && typeof y === 'number') return x === y
    const [these, those] = [rangesOf(x), rangesOf(y)]
    spend(these.length * those.length)
    return these.some(([low, high]) => those.some(([from, to]) => low <= to && from <= high))
  }
  function sameSegment(x: Segment, y: Segment): boolean {
    spend(1 + ((x.length + y.length) >> 4))
    return canMeet<Character>(x, y, sameChar)
  }
  return a.some((one) => b.some((other) => canMeet<Segment>(one, other, sameSegment)))
}
