import { expect } from 'vitest'
import { inTerminal } from './terminal.ts'
import { CLI } from './world.ts'

let opened = 0

/** `agent-hq init` in a terminal that is tall enough to keep all of it in view. */
export function openInit(
  machine,
  args = [],
  { program = [process.execPath, CLI], cwd = machine.w.dir } = {},
) {
  const pane = inTerminal(machine, `init${++opened}`, [...program, 'init', ...args], { rows: 200, cwd })
  /** The question that is open, on one line. */
  const question = () =>
    /^[◆▲] {2}[^└]*└.*\s*$/m
      .exec(pane.screen().split('\n').slice(lastMark()).join('\n'))?.[0]
      .replace(/[\s│]+/g, ' ') ?? ''
  const lastMark = () =>
    pane
      .screen()
      .split('\n')
      .findLastIndex((line) => /^[◆▲◇] {2}/.test(line))
  const asks = (pattern) =>
    expect.poll(() => (pattern.test(question()) ? 'asked' : pane.screen())).toBe('asked')
  return {
    ...pane,
    asks,
    /** All that it has said, without its rail and line breaks. */
    said: () => pane.screen().replace(/[\s│]+/g, ' '),
    /** Waits for that question, types the text, presses the keys and then Enter. */
    async answer(pattern, text = '', ...keys) {
      await asks(pattern)
      if (text) pane.keys('-l', text)
      pane.keys(...keys, 'Enter')
    },
    async ended() {
      await pane.shows(/ended with \d+/)
      return /ended with (.*)/.exec(pane.screen())[1]
    },
  }
}

/** Presses Start on the phone, once `read` gives a text with the bot's link. */
export async function pressStart(t, read) {
  await expect.poll(read).toMatch(/\?start=\d{6}/)
  t.say(`/start ${[...read().matchAll(/\?start=(\d{6})/g)].at(-1)[1]}`, { privately: true })
}
