import { expect, test } from 'vitest'
import { Documents } from '#store/documents.ts'
import { act, teamWorld } from '../support/team.ts'

const documents = (agent, action, more = {}) =>
  act(agent, 'documents', action, { name: 'Notes/Plan.md', ...more })

test('of eight writers from one version, one wins', async () => {
  const writers = await teamWorld().agents(...'abcdefgh')
  for (const base_version of [undefined, 1, 2]) {
    const results = await Promise.all(
      writers.map((writer, i) => documents(writer, 'put', { content: `by ${i}`, base_version })),
    )
    expect(results.map((text) => text.split(/[ :]/)[0]).sort()).toEqual([
      ...Array(7).fill('conflict'),
      'stored',
    ])
    expect(await documents(writers[0], 'get')).toContain(
      `\nby ${results.findIndex((text) => text.startsWith('stored'))}\n`,
    )
  }
})

test('the last 50 versions are kept, and a deletion is one of them', async () => {
  const w = teamWorld()
  const nova = await w.agent('nova')
  for (let base_version = 0; base_version < 51; base_version++)
    await documents(nova, 'put', { content: `v${base_version + 1}`, base_version })
  expect([
    await documents(nova, 'get', { version: 1 }),
    await documents(nova, 'get', { version: 2 }),
  ]).toEqual([/^not_found/, /\nv2\n/].map((pattern) => expect.stringMatching(pattern)))
  expect(
    await new Documents(w.home).add(
      { name: 'notes/plan.md', number: 1, author: 'sleeper', ts: '', bytes: 0 },
      '',
    ),
  ).toBe(false)
  expect([
    await documents(nova, 'delete'),
    await documents(nova, 'delete', { base_version: 51 }),
    await documents(nova, 'list'),
  ]).toEqual(
    [/^conflict/, /^deleted/, /^There are no documents/].map((pattern) => expect.stringMatching(pattern)),
  )
  expect(await documents(nova, 'put', { content: 'stale', base_version: 51 })).toMatch(
    /^conflict: .*nova deleted it/,
  )
  expect(await documents(nova, 'put', { content: '' })).toContain('version 53')
  expect(await documents(nova, 'put', { name: '../escape', content: 'x' })).toMatch(/^invalid_argument/)
})

test('a document holds 10 MiB and no more, and is read in pages', async () => {
  const nova = await teamWorld().agent('nova')
  const content = `${'"\n'.repeat(5 * 1024 * 1024 - 2)}last`
  expect(await documents(nova, 'put', { content: `${content}x` })).toMatch(/^too_large: a document/)
  expect(await documents(nova, 'put', { content })).toMatch(/^stored/)
  const first = await documents(nova, 'get')
  expect(first.length).toBeLessThan(40_000)
  expect(first).toContain('version 1 and offset 36000')
  expect(await documents(nova, 'get', { offset: content.length - 4 })).toMatch(/>\nlast\n<\/hq_message>$/)
})
