import { writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { originOf } from '#store/git.ts'
import { claims } from '#team/claims/claims.ts'
import { repository, teamWorld } from '../support/team.ts'

const DEEP = 'app/[a]/[b]/[c]/[d]/[e]/[f]/[g]/page.tsx'
const FILES = [
  '[slug].tsx',
  '[...slug].tsx',
  '[lang].tsx',
  's.tsx',
  '[id]/a.ts',
  'i/a.ts',
  '{a,b}.md',
  'c++(old).txt',
  DEEP,
]

test.for([
  ['[slug].tsx', '[...slug].tsx', 'free'],
  ['[slug].tsx', '[lang].tsx', 'free'],
  ['[slug].tsx', 's.tsx', 'free'],
  ['[slug].tsx', '[slug].tsx', 'claimed'],
  ['[slug].tsx', '*.tsx', 'claimed'],
  ['[id]', 'i/a.ts', 'free'],
  ['[id]/*.ts', 'i/a.ts', 'free'],
  ['[id]/*.ts', '[id]/new.ts', 'claimed'],
  ['{a,b}.md', 'a.md', 'free'],
  ['c++(old).txt', '*.txt', 'claimed'],
  [DEEP, 'app', 'claimed'],
  ['new/[slug].tsx', 'new/[...slug].tsx', 'free'],
  ['[rs].tsx', 's.tsx', 'claimed'],
])('among real files, with %s staked, %s is %s', async ([staked, checked, verdict]) => {
  const w = teamWorld({ agents: { a: {}, b: {} } })
  for (const file of FILES) writeFileSync(join(w.folder(dirname(file)), basename(file)), '')
  const as = (name, action, resource) =>
    claims.run({ action, resource }, { context: w.context(), name, folder: w.dir, env: {} })
  await as('a', 'stake', staked)
  expect((await as('b', 'check', checked)).text.split(':')[0]).toBe(verdict)
})

test('a claim on a real file with brackets stops a commit of that file only', async ({ skip }) => {
  const w = teamWorld({ agents: { a: {}, b: {} } })
  const git = await repository(w, skip)
  const cwd = w.folder('app')
  for (const file of ['[slug].tsx', 's.tsx']) writeFileSync(join(cwd, file), '')
  await w.cli(['claims', 'stake', '[slug].tsx', '--from', 'a'], { cwd })
  const staged = async (what) => {
    await git('app', 'add', what)
    return (await w.cli(['claims', 'check', '--staged', '--from', 'b'], { cwd })).code
  }
  expect([await staged('s.tsx'), await staged('-A')]).toEqual([0, 1])
})

test.each([
  ['[remote "origin"]\r\n\tfetch = x\r\n\turl = "git@Host:o/n.git/" \r\n', 'host/o/n'],
  ['[remote "origin"]\n\tfetch = x\n[remote "other"]\n\turl = https://host/o/n\n', undefined],
  ['[remote "origin"]\n\tpushurl = x\n\turl = https://me:secret@host:8443/o/n.git', 'host/o/n'],
])('the origin in %j is %s', (config, origin) => {
  const w = teamWorld()
  w.write('config', config)
  expect(originOf({ commonDir: w.home })).toBe(origin)
})
