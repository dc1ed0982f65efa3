import { KEYS, type Key } from './keys.ts'

// Which dialog a client's screen seems to show. No client says, so this goes by what they draw.

/**
 * The first that matches a line of the dialog names it. An approval comes first, since it can quote any text. Only
 * approvals, trust and the API key were seen on a real screen. The other words were found in the installed clients.
 */
const KINDS = [
  {
    kind: 'approval',
    line: /^(Allow once\b|Do you want to (proceed|make this edit|create)\b|Would you like to (run|make) the following)/,
    asks: 'for an approval',
  },
  {
    kind: 'trust',
    line: /^(Trust this folder\?|Do you trust the \w+ (in|of) this)/,
    asks: 'whether to trust its folder',
  },
  {
    kind: 'channel',
    line: /^(WARNING: Loading development channels|I am using this for local development)/,
    asks: 'for your consent to its channel',
  },
  { kind: 'resume', line: /^Resume from summary/, asks: 'whether to resume from a summary' },
  { kind: 'limit', line: /^Stop and wait for limit to reset/, asks: 'what to do about a usage limit' },
  { kind: 'login', line: /^(Select login method|Sign in with ChatGPT)/, asks: 'how to log in' },
  { kind: 'api key', line: /^Do you want to use this API key\?/, asks: 'whether to use an API key' },
  { kind: 'server', line: /^(\d+ )?new MCP servers? found/i, asks: "whether to use a project's MCP server" },
  { kind: 'hooks', line: /^Hooks need review/, asks: 'whether to trust new hooks' },
  { kind: 'update', line: /^Update now\b/, asks: 'whether to update itself' },
] as const

export interface ScreenDialog {
  readonly kind: (typeof KINDS)[number]['kind'] | 'other'
  /** Those that make sense there. */
  readonly keys: readonly Key[]
}

/** The line of a dialog that names its keys. A spinner's "(esc to cancel, 3s)" is none. */
const HINT =
  /(?<!\()\b(?:enter|esc) (?:to )?(?:confirm|continue|select|submit|cancel|go back)\b|\bto answer ·|[([]y\/n[)\]]\W*$/i

/** Claude Code's mark, and Gemini CLI's, which is always in a box. Codex's also begins its input, so it needs a hint. */
const CHOSEN_NUMBER = /^(?:[\s│]*❯|\s*│\s*●)\s+\d\.\s/u
const CHOSEN = /^(?:[\s│]*[❯›]|\s*│\s*●)\s+\S/u
const NUMBERED = /^[\s│┃❯›●]*(\d)\.\s/u
const OPTION_START = /^[\s│┃❯›●]*(?:\d\.\s+)?/u

/** The start of an input line, or the lower edge of OpenCode's input. */
const INPUT = /^[ │┃]{0,3}[❯›>*!](?:\s|$)|^\s*╹▀/u
const RULE = /^\s*[─▔▄▀]{20}/u
const TOP_EDGE = /^ ?(?:╭─|[─▔]{20})/u

/** A dialog ends the screen. This many lines may follow its hint, or its last option. */
const MOST_LINES_AFTER = 3
const MOST_LINES = 20

/** Whether the screen ends with an input between two rules, whatever has been typed into that. */
function endsWithInput(lines: readonly string[]): boolean {
  const lower = lines.findLastIndex((line) => RULE.test(line))
  const upper = lines.findLastIndex((line, y) => y < lower && RULE.test(line))
  // Gemini CLI can frame earlier prompts in the same way, and draws its dialogs in a box below them.
  const isBoxBelow = lines.slice(lower + 1).some((line) => TOP_EDGE.test(line))
  return upper >= 0 && INPUT.test(lines[upper + 1] ?? '') && !isBoxBelow
}

/** The last line of a dialog's controls: its hint, or else the last option of its menu. -1 if there is none. */
function endOfDialog(lines: readonly string[]): number {
  const hint = lines.findLastIndex((line) => HINT.test(line) && !INPUT.test(line))
  const chosen = lines.findLastIndex((line) => CHOSEN_NUMBER.test(line))
  const end = Math.max(hint, chosen < 0 ? -1 : lines.findLastIndex((line) => NUMBERED.test(line)))
  // What stands above an input is the conversation, however much it looks like a dialog.
  const isAboveInput = lines.slice((hint === end ? hint : chosen) + 1).some((line) => INPUT.test(line))
  return isAboveInput || lines.length - 1 - end > MOST_LINES_AFTER ? -1 : end
}

/** Undefined for a screen that is not known to be a dialog, so that no key is offered where it could become a prompt. */
export function dialogOn(screen: string): ScreenDialog | undefined {
  const lines = screen.split('\n').filter((line) => /[^\s│┃]/u.test(line))
  const end = endsWithInput(lines) ? -1 : endOfDialog(lines)
  if (end < 0) return undefined
  const near = lines.slice(Math.max(0, end - MOST_LINES), end + 1)
  const chosen = near.findLastIndex((line) => CHOSEN.test(line))
  const top = near.findLastIndex((line, y) => TOP_EDGE.test(line) && (chosen < 0 || y < chosen))
  const own = near.slice(top + 1)
  const texts = own.map((line) => line.replace(OPTION_START, ''))
  const { kind = 'other' } = KINDS.find(({ line }) => texts.some((text) => line.test(text))) ?? {}
  // OpenCode shows its choice by colour alone, so there an arrow would move it unseen.
  if (chosen < 0) return { kind, keys: ['Enter', 'Escape'] }
  const numbers = NUMBERED.test(near[chosen] ?? '') ? own.map((line) => NUMBERED.exec(line)?.[1]) : []
  const digits = KEYS.filter((key) => numbers.includes(key))
  const sideways: Key[] = own.some((line) => /[←→]/u.test(line)) ? ['Left', 'Right'] : []
  return { kind, keys: [...digits, 'Up', 'Down', ...sideways, 'Enter', 'Escape'] }
}

/** Follows "its client", such as "seems to ask whether to trust its folder". */
export function seemsTo({ kind }: ScreenDialog): string {
  const known = KINDS.find((one) => one.kind === kind)
  return known ? `seems to ask ${known.asks}` : 'seems to show a dialog'
}

/** The cause of a `blocked` agent. What its client has said of a prompt is more exact than a guess from the screen. */
export function causeBeside(said: string, dialog: ScreenDialog | undefined): string {
  const isVague = dialog?.kind === 'other' || dialog?.kind === 'approval'
  return !dialog || (isVague && said.startsWith('it asks')) ? said : `its client ${seemsTo(dialog)}`
}
