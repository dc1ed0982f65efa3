import { setTimeout as sleep } from 'node:timers/promises'
import * as clack from '@clack/prompts'
import wrapAnsi from 'wrap-ansi'
import type { Finding } from '#core/finding.ts'
import { Fault } from '#core/refusal.ts'
import { sentence } from '#core/text.ts'
import type { Cli } from '../cli.ts'
import { printable } from '../output.ts'

/** The user pressed Ctrl-C or Esc at a question. */
export class Cancelled extends Error {}

export interface Question<T> {
  readonly message: string
  /** What answers it in a script, and that answer if it was given. */
  readonly flag: string
  readonly given?: T | undefined
  readonly suggested: T | undefined
}

export interface TextQuestion extends Question<string> {
  /** What is wrong with an answer, if anything is. */
  problem?(answer: string): string | undefined
}

export interface Option<T> {
  readonly value: T
  readonly label: string
  readonly hint?: string
}

/** The room that Clack's rail takes from each line. */
const RAIL = 4

const DROP_KEYS_MS = 20
const CTRL_C = '\u0003'

/** Asks and tells through Clack in a terminal. Elsewhere it takes answers from flags, and writes plain lines to stderr. */
export class Guide {
  readonly isInteractive: boolean

  constructor(
    private readonly cli: Cli,
    /** Whether a question without a flag gets its suggested answer. */
    readonly takesSuggestions: boolean,
  ) {
    this.isInteractive = cli.input.isTTY === true && !cli.output.isPiped && !cli.output.json
  }

  begin(title: string): void {
    if (this.isInteractive) clack.intro(title)
  }

  end(text: string): void {
    if (this.isInteractive) clack.outro(this.wrapped(text).replaceAll('\n', '\n   '))
    else this.cli.output.remark(text)
  }

  say(text: string, as: 'info' | 'step' | 'success' | 'warn' | 'error' | 'message' = 'info'): void {
    if (this.isInteractive) clack.log[as](this.wrapped(text))
    else if (as === 'warn') this.cli.output.warn(text)
    else this.cli.output.remark(text)
  }

  /** `isSentence`: each finding's text goes on from the name of its check. */
  report(findings: readonly Finding[], { isSentence = false }: { isSentence?: boolean } = {}): void {
    const textOf = ({ check, detail }: Finding): string => (isSentence ? `${check} ${detail}` : detail)
    const good = findings.filter(({ level }) => level === 'ok').map(textOf)
    if (good.length > 0) this.say(good.join('\n'), 'success')
    for (const finding of findings)
      if (finding.level !== 'ok')
        this.say(`${textOf(finding)} ${finding.remedy}`, finding.level === 'fail' ? 'error' : 'warn')
  }

  async text(question: TextQuestion): Promise<string> {
    const { message, flag, suggested = '', problem } = question
    const meant = (typed: string | undefined): string => typed?.trim() || suggested
    const validate = (typed: string | undefined): string | undefined => {
      const found = meant(typed) === '' ? 'an answer is needed' : problem?.(meant(typed))
      return found && printable(sentence(found))
    }
    const hint = printable(suggested)
    const answer = await this.answer<string>(question, () =>
      clack.text({ message: printable(message), placeholder: hint, defaultValue: suggested, validate }),
    )
    const wrong = validate(answer)
    if (wrong) throw new Fault('invalid_argument', `${flag}: ${wrong}`)
    return meant(answer)
  }

  confirm(question: Question<boolean>): Promise<boolean> {
    const { message, suggested = false } = question
    return this.answer<boolean>(question, () =>
      clack.confirm({ message: printable(message), initialValue: suggested }),
    )
  }

  choose<T extends string>(question: Question<T>, options: readonly Option<T>[]): Promise<T> {
    const { message, suggested } = question
    const shown = {
      message: printable(message),
      options: [...options],
      ...(suggested && { initialValue: suggested }),
    }
    return this.answer(question, () => clack.select<string>(shown) as Promise<T | symbol>)
  }

  /** For a terminal only. */
  async secret(message: string, problem: (answer: string) => string | undefined): Promise<string> {
    const validate = (typed: string = ''): string | undefined => problem(typed.trim())
    return unlessCancelled<string>(await clack.password({ message, validate, clearOnError: true })).trim()
  }

  private async answer<T>(
    { message, flag, given, suggested }: Question<T>,
    ask: () => Promise<T | symbol>,
  ): Promise<T> {
    const known = given ?? (this.takesSuggestions ? suggested : undefined)
    if (known !== undefined) return known
    if (this.isInteractive) return unlessCancelled(await this.dropTypedKeys().then(ask))
    const orYes = suggested === undefined ? '' : ', or --yes for every suggested answer'
    throw new Fault(
      'invalid_argument',
      `there is no terminal in which to ask "${message.split('\n')[0]}" Give ${flag}${orYes}.`,
    )
  }

  /** A key that was pressed during a wait must not answer the next question before it has been read. */
  private async dropTypedKeys(): Promise<void> {
    const { input } = this.cli
    let typed = ''
    const note = (keys: Buffer): void => {
      typed += keys
    }
    input.setRawMode(true).on('data', note).resume()
    await sleep(DROP_KEYS_MS)
    input.off('data', note).pause().setRawMode(false)
    if (typed.includes(CTRL_C)) throw new Cancelled()
  }

  private wrapped(text: string): string {
    const width = (this.cli.output.terminal?.columns || 80) - RAIL
    return printable(text).replace(/^( *)(.+)$/gm, (_, indent: string, line: string) =>
      wrapAnsi(line, width - indent.length).replace(/^/gm, indent),
    )
  }
}

function unlessCancelled<T>(answer: T | symbol): T {
  if (typeof answer === 'symbol') throw new Cancelled()
  return answer
}
