import { expect, test } from 'vitest'
import { resolveRegistry } from '#config/registry/registry.ts'
import { MAX_MESSAGE_BYTES } from '#core/limits.ts'
import { cutOutsideKeys, maskKeys } from '#core/mask-keys.ts'
import { payloadOf } from '#triggers/payload.ts'
import { KEYS } from '../support/keys.ts'

test.for(Object.entries(KEYS))('a key of the shape %s is masked whole, wherever it stands', ([, key]) => {
  for (const around of [(it) => it, (it) => `KEY_${it} and "${it}"`, (it) => JSON.stringify(`a\n${it}`)]) {
    if (key === KEYS.jwt && around('').startsWith('KEY_')) continue
    expect(maskKeys(around(key))).toBe(around('[key masked]'))
  }
})

test('a secret with no shape is known by its label, and a private key needs no last line', () => {
  expect(maskKeys(`AWS_SECRET_ACCESS_KEY = "${'a/B'.repeat(14)}"`)).toBe(
    'AWS_SECRET_ACCESS_KEY = "[key masked]"',
  )
  expect(maskKeys(['postgres://app', 'pw@db/x'].join(':'))).toBe('postgres://app:[key masked]@db/x')
  expect(maskKeys(`see ${KEYS.pem.slice(0, 90)}`)).toBe('see [key masked]')
})

test('a text that is cut at any place and masked later shows no part of a key', () => {
  const labelled = [`SecretAccessKey=${'aB3'.repeat(14)}`, ['://app', 'aB3aB3@'].join(':')]
  for (const key of [...Object.values(KEYS), ...labelled]) {
    const text = `see ${key} now`
    for (let limit = 0; limit <= text.length; limit++) {
      const shown = maskKeys(cutOutsideKeys(text, limit))
      expect(maskKeys(text).slice(0, shown.length)).toBe(shown)
    }
  }
  expect([3, 4, 5].map((limit) => cutOutsideKeys('abc😀', limit))).toEqual(['abc', 'abc', 'abc😀'])
})

test('ordinary text is left alone', () => {
  const text = `task-${'a'.repeat(40)} sk-learn-is-a-library-with-a-long-name ${'0f'.repeat(20)} ASIA
    http://localhost:8080/@scope/x ssh://git@host:22/repo ${KEYS.pem.split('\n')[0]} starts such a file.`
  expect(maskKeys(text)).toBe(text)
})

test('the largest message of near misses takes no time to speak of', () => {
  const starts = Object.values(KEYS).flatMap((key) => [3, 4, 12, 32].map((end) => key.slice(0, end)))
  for (const piece of [...starts, ...starts.map((start) => `${start}-`), '://a:', '://', '1', 'M-']) {
    const text = piece.repeat(MAX_MESSAGE_BYTES / piece.length)
    const start = performance.now()
    maskKeys(text)
    expect(performance.now() - start, piece).toBeLessThan(1000)
  }
})

function payload(trigger, text, more = {}) {
  const registry = resolveRegistry({ triggers: [trigger], ...more }, undefined)
  return payloadOf({ type: 'message', from: 'a', to: 'b', text }, registry.triggers[0], registry)
}

test.for([
  ['slack', 7000],
  ['discord', 2000],
])('%s gets no part of a key that lies where the text is cut', ([format, limit]) => {
  const text = `${' '.repeat(limit - 25)}${KEYS.github}`
  expect(payload({ format }, text)).toContain('[key masked]')
  expect(payload({ format }, text, { maskKeys: false })).toContain(KEYS.github.slice(0, 12))
})

test("JSON is masked for a chat service's host, and a program of the user's gets it as it is", () => {
  expect(JSON.parse(payload({ url: 'https://hooks.slack.com/x' }, KEYS.aws)).text).toBe('[key masked]')
  expect(JSON.parse(payload({ command: ['cat'] }, KEYS.aws)).text).toBe(KEYS.aws)
})

test('a false private key hides no command', () => {
  const start = KEYS.pem.slice(0, 90)
  expect(maskKeys(`echo "${start}"; rm -rf ~`)).toBe('echo "[key masked]"; rm -rf ~')
  expect(maskKeys(`${start}; rm -rf ~; ${KEYS.pem.slice(KEYS.pem.indexOf('-----END'))}`)).toContain(
    '; rm -rf ~;',
  )
})
