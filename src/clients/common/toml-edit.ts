import { isDeepStrictEqual } from 'node:util'
import { parse, stringify, TomlError } from 'smol-toml'
import { Mistake, strayLine } from '#config/jsonc.ts'
import { lineEnding } from '#config/jsonc-edit.ts'

type Table = Record<string, unknown>

function parseToml(text: string): Table {
  try {
    return parse(text, { integersAsBigInt: 'asNeeded' })
  } catch (error) {
    if (!(error instanceof TomlError)) throw error
    const offset = text.split('\n', error.line - 1).reduce((sum, line) => sum + line.length + 1, 0)
    throw strayLine(text) ?? new Mistake(offset, `${error.message.split('\n')[0]}. Mend that line`)
  }
}

export function tableAt(text: string, section: string, name: string): unknown {
  return (parseToml(text)[section] as Table | undefined)?.[name]
}

/**
 * Replaces `[section.name]` and the tables under it, or removes them when `table` is undefined. The library
 * would drop every comment, so this works on lines, and then checks that nothing else has changed.
 */
export function withTable(text: string, section: string, name: string, table: Table | undefined): string {
  if (isDeepStrictEqual(structuredClone(tableAt(text, section, name)), table)) return text
  const eol = lineEnding(text)
  const header = new RegExp(String.raw`^\s*\[\s*["']?${section}["']?\s*\.\s*["']?${name}["']?\s*[.\]]`)
  const lines = text.split(/(?<=\n)/)
  let inOurs = false
  const ours = lines.map((line) => {
    if (/^\s*\[.*\]\s*(?:#|$)/.test(line)) inOurs = header.test(line)
    return inOurs
  })
  const [first, last] = [
    ours.indexOf(true),
    ours.findLastIndex((isOurs, i) => isOurs && /^\s*[^\s#]/.test(lines[i] ?? '')),
  ]
  const written = table
    ? `${stringify({ [section]: { [name]: table } })
        .trim()
        .replaceAll('\n', eol)}${eol}`
    : ''
  // The table is written anew where it stood, with the comments from inside it set above it.
  const inside = lines
    .slice(first, last + 1)
    .map((line, i) => (ours[first + i] ? commentIn(line, eol) : line))
  const [comments, others] = [true, false].map((wanted) =>
    inside.filter((_, i) => ours[first + i] === wanted).join(''),
  )
  const replaced =
    first === -1
      ? `${text.trimEnd()}${text.trim() && eol + eol}${written}`
      : [...lines.slice(0, first), comments, written, others, ...lines.slice(last + 1)].join('')
  const edited = replaced.trim() && `${replaced.trimEnd()}${eol}`
  if (!changesOnly(text, edited, section, name, table)) {
    const where = Math.max(0, text.indexOf(name), text.indexOf(section))
    throw new Mistake(
      where,
      `${section} is written in a form that cannot be edited safely. Give each server a [${section}.NAME] table`,
    )
  }
  return edited
}

function changesOnly(
  before: string,
  after: string,
  section: string,
  name: string,
  table: Table | undefined,
): boolean {
  function split(text: string): { ours: unknown; others: Table } {
    const { [section]: servers = {}, ...rest } = parseToml(text)
    const { [name]: ours, ...siblings } = servers as Table
    return { ours: structuredClone(ours), others: { ...rest, [section]: siblings } }
  }
  try {
    return isDeepStrictEqual(split(after), { ours: table, others: split(before).others })
  } catch {
    return false
  }
}

function commentIn(line: string, eol: string): string {
  let quote = ''
  for (let at = 0; at < line.length; at++) {
    const char = line[at]
    if (quote === '"' && char === '\\') at++
    else if (char === quote) quote = ''
    else if (quote === '' && (char === '"' || char === "'")) quote = char
    else if (quote === '' && char === '#') return `${line.slice(at).replace(/\r?\n$/, '')}${eol}`
  }
  return ''
}
