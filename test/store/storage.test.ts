import { appendFileSync, utimesSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { expect, test } from 'vitest'
import { finishAbandoned } from '#services/mail/recover.ts'
import { send } from '#services/mail/send.ts'
import { withLock } from '#store/disk/lock.ts'
import { listed, ROOT, WIDE, world } from '../support/world.ts'

const PAIR = listed('nova', 'summit')

/** Runs a script against the real modules in a process of its own, so that it can freeze or die at a chosen step. */
function script(w, contents) {
  const outfile = join(w.dir, 'script.cjs')
  buildSync({
    stdin: { contents, resolveDir: join(ROOT, 'src') },
    bundle: true,
    platform: 'node',
    mainFields: ['module', 'main'],
    outfile,
  })
  return w.spawn(process.execPath, [outfile])
}

test('a holder that is frozen with the lock blocks nobody, and cannot overwrite when it thaws', async () => {
  const w = world()
  w.write('count', '0')
  const add = (commit, read) => commit(w.path('count'), String(Number(read) + 1))
  const frozen = script(
    w,
    `import { readFileSync, writeSync } from 'node:fs'
     import { withLock } from './store/disk/lock.ts'
     const path = ${JSON.stringify(w.path('count'))}
     let first = true
     withLock(${JSON.stringify(w.home)}, 'count', (commit) => {
       const count = Number(readFileSync(path))
       if (first) { first = false; writeSync(1, 'held'); process.kill(process.pid, 'SIGSTOP') }
       commit(path, String(count + 10))
     })`,
  )
  await expect.poll(() => frozen.stdout).toBe('held')
  await withLock(w.home, 'count', (commit) => add(commit, w.read('count')))
  frozen.child.kill('SIGCONT')
  await frozen.exited
  expect(w.read('count')).toBe('11')
})

test.each([
  ['before it is admitted', 'context.ledger.update', false],
  ['once it is admitted', 'context.journal.append', true],
  ['once it is recorded', 'context.presences.live', true],
])('a send that dies %s leaves either a message or a free exchange', async (_, step, admitted) => {
  const w = world(PAIR)
  const dying = dyingSend(w, step)
  expect(await dying.exited).toEqual([null, 'SIGKILL'])
  const retry = await w.cli(['send', 'summit', 'second', '--from', 'nova'])
  expect(retry.code).toBe(admitted ? 1 : 0)
  finishAbandoned(w.context(() => Date.now() + 120_000))
  const expected = [admitted ? 'first' : 'second']
  expect((await w.cli(['inbox', 'summit', '--json'])).json().map(({ text }) => text)).toEqual(expected)
  expect(w.journal().flatMap(({ text }) => text ?? [])).toEqual(expected)
  expect(w.list('outbox')).toEqual([])
})

test('a live agent finishes a send whose sender is frozen', async () => {
  const w = world(PAIR)
  const message = {
    id: 'm00000000000001',
    from: 'human',
    to: 'summit',
    ts: new Date().toISOString(),
    text: 'stalled',
  }
  const context = w.context()
  context.outbox.write(message)
  context.journal.append({ type: 'message', ...message })
  utimesSync(w.path('outbox', w.list('outbox')[0]), 1, 1)
  expect(await (await w.agent('summit')).pushed(1)).toEqual(['stalled'])
})

test('a damaged mail file is set aside, restored from the journal and reported', async () => {
  const w = world(PAIR)
  const { id } = (await w.cli(['send', 'nova', 'intact', '--json'])).json()
  w.write(`mail/nova/${id}.queued.json`, '{"version":1,"id"')
  w.write('mail/nova/.DS_Store', 'x')
  expect((await (await w.agent('nova')).read()).texts).toEqual(['intact'])
  expect((await w.cli(['status'])).stdout).toMatch(new RegExp(`Damaged files.*\n.*${id}`))
})

test('files from a newer version are refused and left untouched', async () => {
  const w = world(PAIR)
  const newer = '{"version":2,"shape":"unknown"}'
  w.write('mail/nova/m00000000000001.queued.json', newer)
  await w.cli(['send', 'nova', 'readable'])
  w.write('exchanges.json', newer)
  const nova = await w.agent('nova')
  expect((await nova.send('summit', 'hi')).text).toMatch(
    /^config: .*exchanges.json was written by a newer Agent HQ/,
  )
  expect(await nova.read()).toMatchObject({
    texts: ['readable'],
    text: expect.stringMatching(/Warning: .*newer Agent HQ/),
  })
  expect([w.read('exchanges.json'), w.read('mail/nova/m00000000000001.queued.json')]).toEqual([newer, newer])
})

test('a torn last line of the journal spoils no other', async () => {
  const w = world(PAIR)
  await w.cli(['send', 'nova', 'before'])
  appendFileSync(w.path('journal', w.list('journal')[0]), '{"version":1,"type":"mess')
  await w.cli(['send', 'nova', 'after'])
  expect((await w.cli(['log', '--json'])).json().map(({ text }) => text)).toEqual(['before', 'after'])
})

test('the journal reads the same forward and backward, whatever the length of its lines', async () => {
  const w = world({ ...PAIR, ...WIDE })
  const context = w.context()
  const texts = [10, 70_000, 1, 32_700, 65_536, 3, 120_000].map((length) => 'é'.repeat(length))
  for (const text of texts) await send(context, { from: 'nova', to: 'summit', text })
  expect([...context.journal.after({})].map(({ entry }) => entry.text)).toEqual(texts)
  expect([...context.journal.backward()].map(({ text }) => text)).toEqual(texts.toReversed())
})

test('the journal is pruned after retentionDays, and unread mail is not', async () => {
  const w = world({ ...PAIR, retentionDays: 30 })
  for (const days of [32, 29]) {
    await send(
      w.context(() => Date.now() - days * 86_400_000),
      { from: 'human', to: 'summit', text: `${days} days old` },
    )
  }
  await w.agent('nova')
  await expect.poll(() => w.list('journal')).toHaveLength(1)
  expect(w.journal()).toMatchObject([{ text: '29 days old' }])
  expect((await (await w.agent('summit')).read()).texts).toEqual(['32 days old', '29 days old'])
})

test('a send that dies once it is admitted arrives even if the pair has gone on since', async () => {
  const w = world({ ...PAIR, guardrails: { rounds: 5 } })
  await dyingSend(w, 'context.journal.append').exited
  await w.cli(['send', 'nova', 'crossing', '--from', 'summit'])
  finishAbandoned(w.context())
  expect((await w.cli(['inbox', 'summit', '--json'])).json()).toMatchObject([{ text: 'first' }])
})

function dyingSend(w, step) {
  return script(
    w,
    `import { openContext } from './app/open-context.ts'
     import { send } from './services/mail/send.ts'
     const context = openContext(process.env, '.')
     ${step} = () => process.kill(process.pid, 'SIGKILL')
     send(context, { from: 'nova', to: 'summit', text: 'first' })`,
  )
}
