import { expect, onTestFinished, test, vi } from 'vitest'
import { readDocument } from '#team/documents.ts'
import { world } from '../support/world.ts'

// A freeze is another writer's work between two system calls. The calls and the files are real.
const after = vi.hoisted(() => new Map())
vi.mock('node:fs', async (original) => {
  const fs = await original()
  const thenFreeze =
    (name) =>
    (...args) => {
      const result = fs[name](...args)
      const meanwhile = after.get(name)
      after.delete(name)
      meanwhile?.()
      return result
    }
  const names = ['readdirSync', 'closeSync', 'linkSync']
  return { ...fs, ...Object.fromEntries(names.map((name) => [name, thenFreeze(name)])) }
})

function plan() {
  const context = world().context()
  const store = context.team.documents
  const add = (number, text = `v${number}`) =>
    store.add({ name: 'plan', number, author: 'ada', ts: '', bytes: 0 }, text)
  void add(1)
  onTestFinished(() => after.clear())
  const othersWriteAfter = (call, from) =>
    after.set(call, () => {
      for (let number = from; number <= 60; number++) void add(number)
    })
  return { context, store, add, othersWriteAfter }
}

test.for([
  ['listing the versions', 'readdirSync'],
  ['reading who wrote the latest', 'closeSync'],
])('a reader that freezes for 50 versions after %s gets the new latest', async ([, call]) => {
  const { context, othersWriteAfter } = plan()
  othersWriteAfter(call, 2)
  expect(await readDocument(context, 'plan')).toMatchObject({ number: 60, content: 'v60' })
})

test('a writer that freezes for 50 versions after it has won is told that it won', async () => {
  const { add, othersWriteAfter } = plan()
  othersWriteAfter('linkSync', 3)
  expect(await add(2)).toBe(true)
})

test.for(['closeSync', 'readdirSync'])('one that freezes before it links, after %s, loses', async (call) => {
  const { store, add, othersWriteAfter } = plan()
  othersWriteAfter(call, 2)
  expect([await add(2, 'late'), store.version('plan', 2)]).toEqual([false, undefined])
})
