import { expect, test } from 'vitest'
import { claims } from '#team/claims/claims.ts'
import { act, teamWorld } from '../support/team.ts'

test('of eight racers for overlapping claims, one wins', async () => {
  const racers = await teamWorld().agents(...'abcdefgh')
  for (const round of [1, 2, 3]) {
    const results = await Promise.all(
      racers.map((racer, i) =>
        act(racer, 'claims', 'stake', { resource: `r${round}/${i % 2 ? '*.ts' : 'a.*'}` }),
      ),
    )
    expect(results.map((text) => text.split(/[ :]/)[0]).sort()).toEqual([
      ...Array(7).fill('claimed'),
      'staked',
    ])
  }
})

test('a claim expires, can be renewed, and is released only by its holder', async () => {
  const w = teamWorld()
  let now = Date.now()
  const context = w.context(() => now)
  const as = (name, action, more = {}) =>
    claims
      .run({ action, resource: 'a.ts', ttl_seconds: 60, ...more }, { context, name, folder: w.dir, env: {} })
      .then(
        ({ text }) => text.split(/[ :]/)[0],
        ({ refusal }) => refusal.refused,
      )
  await as('a', 'stake')
  now += 30_000
  expect([
    await as('a', 'stake'),
    await as('a', 'check'),
    await as('b', 'check'),
    await as('b', 'release'),
  ]).toEqual(['staked', 'free', 'claimed', 'not_found'])
  now += 59_999
  expect(await as('b', 'stake')).toBe('claimed')
  now += 1
  expect([
    await as('b', 'stake'),
    await as('b', 'release', { resource: undefined }),
    await as('a', 'stake'),
  ]).toEqual(['staked', 'released', 'staked'])
  expect(await as('a', 'stake', { resource: '{a,b}'.repeat(30) })).toBe('invalid_argument')
})

test.each([
  ['src/{api,db}', 'src/api/routes.ts', 'claimed'],
  ['src/*', 'src/api/routes.ts', 'claimed'],
  ['src/**.ts', 'src/api/routes.ts', 'claimed'],
  ['port://8080', 'PORT://8080/', 'claimed'],
  ['.env', '**/*.ts', 'free'],
  ['**/*.md', 'src/api/routes.ts', 'free'],
])('with %s staked, %s is %s', async (staked, checked, verdict) => {
  const w = teamWorld()
  const as = (name, action, resource) =>
    claims.run({ action, resource }, { context: w.context(), name, folder: w.dir, env: {} })
  await as('a', 'stake', staked)
  expect((await as('b', 'check', checked)).text.split(':')[0]).toBe(verdict)
})
