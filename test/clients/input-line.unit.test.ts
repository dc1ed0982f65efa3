import { expect, test } from 'vitest'
import {
  holdsOnly,
  isIdlePrompt,
  leftoverIn,
  mayLackFocus,
  needsPauseAfterPaste,
} from '#clients/input-line.ts'

/** A screen with its cursor at the ▮. */
function screen(text) {
  const lines = text.split('\n')
  const cursorY = lines.findIndex((line) => line.includes('▮'))
  return {
    lines: lines.map((line) => line.replace('▮', '').trimEnd()),
    cursorY,
    cursorX: lines[cursorY].indexOf('▮'),
  }
}

test.each([
  ['❯\u00a0▮\n──', true],
  ['› ▮\u001b[2mAsk anything\u001b[0m', true],
  ['❯ ▮\u001b[7mT\u001b[0;2mry this', true],
  ['● Would you like to commit this?\n──\n❯ ▮\n──', true],
  ['❯ ▮my draft', false],
  ['❯ ▮\u001b[38;5;2mmy green draft', false],
  ['❯ ▮\n  second line of a draft', false],
  [' > ▮  Type your message', true],
  [' * ▮  Type your message', true],
  [" > ▮  Press 'Esc' for NORMAL mode.", true],
  [" * ▮  Press 'i' for INSERT mode.", true],
  [' ! ▮  Type your shell command', false],
  [" ! ▮  Press 'i' for INSERT mode.", false],
  ['│ > ▮   │', true],
  ['❯ half a thought▮', false],
  ['$ ▮', false],
  ['>>> ▮', false],
  [' ▮❯ 1. Yes', false],
  ['› ▮1. Yes, proceed', false],
  ['› Go on\n\n  Why?\n\n  ▮\u001b[2mType your answer\u001b[0m\n\n  enter submit', false],
  ['● 1. Allow once\n > ▮', false],
  ['Overwrite? (y/n)\n> ▮', false],
])('%j is an idle prompt: %s', (text, idle) => {
  expect(isIdlePrompt(screen(text))).toBe(idle)
})

test.each([
  ['❯ ring the\n  bell▮', true],
  ['❯ ring the bell▮ and my draft', false],
  ['❯ mine ring the bell▮', false],
  ['  1. Yes\n  2. No\n❯ ring the bell▮', false],
  ['ring the bell▮', false],
])('%j holds only the ring: %s', (text, only) => {
  expect(holdsOnly(screen(text), 'ring the bell')).toBe(only)
})

test.each([
  [' >   Type your message\n\n workspace\n ~/project\n▮\n', true],
  [' > ▮  Type your message\n\n workspace', false],
  [' > hello\n● 1. Allow once\n▮', false],
  [' > hello\n1\n2\n3\n4\n5\n6\n▮', false],
  [' > hello\n▮\nmore below', false],
  [' > hello\nPassword: ▮', false],
  ['Loading\n▮', false],
])('%j may be an input without the focus: %s', (text, lacks) => {
  expect(mayLackFocus(screen(text))).toBe(lacks)
})

test.each([
  ['❯ two▮', 'two'],
  ['❯ onetwo▮', 'onetwo'],
  ['❯ two\n\n  ▮', 'two'],
  ['❯ one▮', undefined],
  ['❯ tw▮', undefined],
  ['❯ two and mine▮', undefined],
  ['❯ ▮', undefined],
])('after pastes of one and two, %j has the leftover %j', (text, leftover) => {
  expect(leftoverIn(screen(text), ['one', 'two'])).toBe(leftover)
})

test.each([
  [' > hello▮', true],
  [' * hello\n   again▮', true],
  ['> a quote\n❯ hello▮', false],
])('%j needs a pause before Enter: %s', (text, needs) => {
  expect(needsPauseAfterPaste(screen(text))).toBe(needs)
})

test.for([
  ['aider>', 'aider> ', true],
  ['^\\w+>$', '  ask> ', true],
  ['\\$', '$ ', true],
  ['aider>', 'aider> a draft', false],
  ['aider>', 'Add it? (Y)es/(N)o aider> ', false],
  ['aider>', '❯ ', false],
])("with a launch's pattern %s, %j is an idle prompt: %s", ([prompt, line, isIdle]) => {
  expect(isIdlePrompt({ lines: ['Done.', line], cursorX: line.length, cursorY: 1, prompt })).toBe(isIdle)
})
