import { homedir } from 'node:os'
import { sep } from 'node:path'
import { isRoom } from '../core/details.ts'
import type { MessageState } from '../core/message.ts'
import { HUMAN, hueOf } from '../core/names.ts'
import { fullText } from '../core/question.ts'
import { type News, tell } from '../core/tell.ts'
import { defuse, oneLine } from '../core/text.ts'
import { clock } from '../core/time.ts'
import type { Tracked } from '../office/history.ts'
import type { Colour, Paint } from './output.ts'

export function table(rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map(oneLine))
  const widthOf = (column: number): number => Math.max(...cells.map((row) => row[column]?.length ?? 0))
  const widths = (cells[0] ?? []).map((_, column) => widthOf(column))
  const line = (row: readonly string[]): string =>
    row.map((cell, i) => cell.padEnd(widths[i] ?? 0)).join('  ')
  return cells.map((row) => line(row).trimEnd()).join('\n')
}

export function indent(text: string): string {
  return `  ${text.replaceAll('\n', '\n  ')}`
}

/** `2026-03-09 14:05`, in local time. */
export function stamp(ts: string): string {
  const at = new Date(ts)
  const day = new Date(at.getTime() - at.getTimezoneOffset() * 60_000).toISOString().slice(0, 10)
  return `${day} ${clock(at.getTime())}`
}

const NAME_COLOURS: readonly Colour[] = ['cyan', 'magenta', 'green', 'blue', 'cyanBright', 'magentaBright']

/** The same agent has the same colour every time. */
function colourOf(name: string): Colour {
  return name === HUMAN ? 'yellow' : (NAME_COLOURS[hueOf(name, NAME_COLOURS.length)] ?? 'cyan')
}

export function messageBlock(message: Tracked): string {
  return happeningBlock({ type: 'message', ...message })
}

/** Only a header starts at the margin, so a message's text cannot pass for one. */
export function happeningBlock(
  news: News & { state?: MessageState },
  paint: Paint = (_, text) => text,
): string {
  const time = paint('dim', stamp(news.ts))
  const body = (text: string): string => `\n${indent(defuse(text).trimEnd())}`
  if (news.type !== 'message') {
    const isTrouble = ['refusal', 'stuck', 'twin', 'trigger_failed'].includes(news.type)
    return `${time}  ${paint(isTrouble ? 'red' : 'yellow', tell(news))}${news.type === 'permission' ? body(news.text) : ''}`
  }
  const { from, to, id, state } = news
  const route = `${paint(colourOf(from), from)} → ${paint(colourOf(to), to)}`
  return `${time}  ${route}  ${paint('dim', state && !isRoom(to) ? `${id}  ${state}` : id)}${body(fullText(news))}`
}

export function shortPath(path: string): string {
  return `${path}${sep}`.startsWith(`${homedir()}${sep}`) ? `~${path.slice(homedir().length)}` : path
}
