import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { listed, world } from '../support/world.ts'

const bytes = (text) => Buffer.from(text, 'latin1')
const nested = (levels) => `${'{"a":'.repeat(levels)}1${'}'.repeat(levels)}`

test('a file in Windows-1252 and a log with a stray byte are sent, with a warning, and an image is not', async () => {
  const w = world(listed('nova'))
  w.write('note.txt', bytes('one\r\n\x93Caf\xe9\x94'))
  const file = await w.cli(['send', 'nova', '--file', w.path('note.txt')])
  expect(file.stderr).toMatch(/^warning: .*note\.txt, line 2: .*Windows-1252/)
  const piped = await w.cli(['send', 'nova'], { input: Buffer.concat([Buffer.from('✓ '), bytes('\xff')]) })
  expect(piped.stderr).toMatch(/^warning: standard input, line 1/)
  const image = await w.cli(['send', 'nova'], { input: Buffer.from('89504e470d0a1a0a0000000d', 'hex') })
  expect(image.stderr).toContain('is not text')
  expect(w.journal().flatMap(({ text }) => text ?? [])).toEqual(['one\r\n“Café”', '✓ ÿ'])
})

test('a registry in Windows-1252 is read with a warning, and an edit keeps its bytes', async () => {
  const before = bytes('// \x80 \x81\n{"agents": {"nova": {"description": "Caf\xe9"}')
  const w = world(Buffer.concat([before, bytes('}}')]))
  const added = await w.cli(['add', 'ada', '--description', 'é € 日本 😀'])
  expect(added).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/agents\.json, line 1: .*Windows-1252/),
  })
  expect(readFileSync(w.path('agents.json')).subarray(0, before.length)).toEqual(before)
  expect([...w.context().config().agents.values()].map(({ description }) => description)).toEqual([
    'Café',
    'é € 日本 😀',
  ])
  expect(await (await w.agent('nova')).list()).toMatch(/Warning: .*Windows-1252/)
  expect((await w.cli(['doctor'])).stdout).toContain('Windows-1252')
})

test('a registry in two encodings is read, and not edited', async () => {
  const mixed = Buffer.concat([Buffer.from('// é\n'), bytes('// \xe9\n{"agents": {"nova": {}}}')])
  const w = world(mixed)
  expect((await w.cli(['send', 'nova', 'hi'])).code).toBe(0)
  expect((await w.cli(['add', 'ada'])).stderr).toMatch(/config: .*line 2: .*another encoding/)
  expect(readFileSync(w.path('agents.json'))).toEqual(mixed)
})

test('--data may be 64 levels deep, and no more', async () => {
  const w = world(listed('nova'))
  const send = (levels) => w.cli(['send', 'nova', 'hi', '--data', nested(levels)])
  for (const levels of [65, 10_000]) expect((await send(levels)).stderr).toMatch(/^too_large: .*64 levels/)
  expect((await send(64)).code).toBe(0)
  expect((await w.cli(['log', '--json'])).json().at(-1).data).toEqual(JSON.parse(nested(64)))
})

test('deeper data that is already stored opens, whole, and prints at about its own size', async () => {
  const w = world(listed('nova'))
  await w.cli(['send', 'nova', 'hi', '--data', '{"here":1}'])
  for (const folder of ['journal', 'mail/nova'])
    for (const file of w.list(folder))
      w.write(`${folder}/${file}`, w.read(`${folder}/${file}`).replace('{"here":1}', nested(10_000)))
  const log = await w.cli(['log', '--json'])
  expect(log.stdout.length).toBeLessThan(2 * nested(10_000).length)
  expect(
    Array(64)
      .fill('a')
      .reduce((inner, key) => inner[key], log.json()[0].data),
  ).toBe(nested(10_000 - 64))
  expect((await (await w.agent('nova')).read()).texts[0]).toMatch(/^hi\n\ndata: \{"a":/)
})

test('a search for a word of any length finds it', async () => {
  const w = world(listed('nova'))
  const word = 'ab'.repeat(50_000)
  await w.cli(['send', 'nova', word])
  expect((await w.cli(['search', word, '--json'])).json()).toHaveLength(1)
  expect((await w.cli(['search', `${word}c`, '--json'])).json()).toHaveLength(0)
})
