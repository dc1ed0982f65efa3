import { randomUUID } from 'node:crypto'
import type { Writable } from 'node:stream'
import { styleText } from 'node:util'
import type { Environment } from '#config/settings.ts'
import type { Result } from '#controls/define-control.ts'
import { isDeeperThan } from '#core/json-limits.ts'
import { errorCode, type Refusal, refusalLine } from '#core/refusal.ts'

export const EXIT = { ok: 0, refused: 1, usage: 2, timedOut: 3 } as const

/** Indenting repeats the depth on every line, which would make megabytes of one message's `data`. */
const INDENTED_LEVELS = 10

/** Controls other than newline and tab, and the marks that reorder text. */
const UNSAFE = /(?![\n\t])[\p{Cc}\u2028\u2029\u202A-\u202E\u2066-\u2069]/gu

/** Spells out what a terminal would obey. In JSON the same spelling is an escape, so nothing changes there. */
export function printable(text: string): string {
  const spell = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`
  return text.replaceAll('\r\n', '\n').replace(UNSAFE, spell)
}

export type Colour = Parameters<typeof styleText>[0]

/** Marks a piece of the product's own text for colour. */
export type Paint = (colour: Colour, text: string) => string

/** The only way to the terminal, so that no command can forget to make text safe. */
export class Output {
  json = false
  /** What is printed is only a log, so the command goes on if that cannot be written, as on a full disk. */
  isLog = false
  exitCode: number = EXIT.ok
  readonly #closed: AbortController = new AbortController()
  readonly colour: boolean

  constructor(
    private readonly out: Writable & { isTTY?: boolean },
    private readonly err: Writable,
    env: Environment,
  ) {
    this.colour = env.FORCE_COLOR
      ? env.FORCE_COLOR !== '0'
      : out.isTTY === true && !env.NO_COLOR && env.TERM !== 'dumb'
    // `agent-hq log | head` closes the pipe early, and that is no failure.
    out.on('error', (error) => {
      if (errorCode(error) === 'EPIPE') this.#closed.abort()
      else if (!this.isLog) throw error
    })
    err.on('error', (error) => {
      if (!this.isLog) throw error
    })
  }

  /** Aborts when nobody reads the output any more. */
  get closed(): AbortSignal {
    return this.#closed.signal
  }

  get isPiped(): boolean {
    return this.out.isTTY !== true
  }

  /** For a command that draws the whole screen, and passes its text through `printable` itself. */
  get terminal(): NodeJS.WriteStream | undefined {
    return this.isPiped ? undefined : (this.out as NodeJS.WriteStream)
  }

  /** One of a stream of results. Colour goes on after the text is made safe, at marks that no message can guess. */
  event(data: unknown, render: (paint: Paint) => string): void {
    const mark = randomUUID()
    const painted: string[] = []
    const paint: Paint = (colour, text) => {
      painted.push(
        this.colour ? styleText(colour, printable(text), { validateStream: false }) : printable(text),
      )
      return `${mark}${painted.length - 1};`
    }
    const line = printable(this.json ? JSON.stringify(data) : render(paint))
    this.out.write(
      `${line.replace(new RegExp(`${mark}(\\d+);`, 'g'), (_, index: string) => painted[Number(index)] ?? '')}\n`,
    )
  }

  /** A command's one result, in both forms. */
  result(data: unknown, text: string): void {
    const shown = this.json ? JSON.stringify(data, null, isDeeperThan(INDENTED_LEVELS, data) ? 0 : 2) : text
    if (shown !== '') this.out.write(`${printable(shown)}\n`)
  }

  /** A control's result, with the exit code that goes with it. */
  outcome({ data, text, outcome }: Result): void {
    if (outcome === 'failed' || outcome === 'not now') this.exitCode = EXIT.refused
    if (outcome === 'waiting') this.exitCode = EXIT.timedOut
    this.result(data, text)
  }

  /** Words on the way to a result. `--json` leaves them out. */
  progress(text: string): void {
    if (!this.json) this.out.write(`${printable(text)}\n`)
  }

  /** Words that the user must see for the command to go on, so under `--json` they go to stderr. */
  instruct(text: string): void {
    const stream = this.json ? this.err : this.out
    stream.write(`${printable(text)}\n`)
  }

  /** A remark that must stay out of a result that is being piped. */
  aside(text: string): void {
    if (!this.json) this.remark(text)
  }

  /** The same, for one that is needed under `--json` too. */
  remark(text: string): void {
    this.err.write(`${printable(text)}\n`)
  }

  warn(text: string): void {
    this.err.write(`${printable(`warning: ${text}`)}\n`)
  }

  fail(refusal: Refusal, exitCode: number = EXIT.refused): void {
    this.exitCode = exitCode
    if (this.json) this.result({ error: { code: refusal.refused, message: refusal.text } }, '')
    else this.err.write(`${printable(refusalLine(refusal))}\n`)
  }
}
