import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { openQuestions } from '../src/office/answers.ts'
import { peek } from '../src/office/mail.ts'
import { overview } from '../src/office/overview.ts'
import { search } from '../src/office/search.ts'
import { liveClaims } from '../src/team/claim-state.ts'
import { readDocument } from '../src/team/documents.ts'
import { allRooms } from '../src/team/room-state.ts'
import { allTasks } from '../src/team/task-state.ts'
import { ROOT, world } from './support/world.ts'

// Each folder in `stored/` was written by the product and is never edited. A new format adds a folder.
test('a state folder of format 1 opens whole', async () => {
  const w = world()
  cpSync(join(ROOT, 'test/stored/format-1'), w.home, { recursive: true })
  const soonAfter = Date.parse(w.journal().at(-1).ts) + 60_000
  const office = w.office(() => soonAfter)
  expect(peek(office, 'nova', expect.unreachable)).toMatchObject([
    { from: 'summit', text: 'Unread é 😀', labels: ['plan'] },
  ])
  expect(openQuestions(office)).toMatchObject([{ from: 'nova', text: 'Which day?' }])
  expect(overview(office)).toMatchObject({
    exchanges: [{ agents: ['nova', 'summit'], state: 'cooldown' }],
    paused: ['summit'],
    ceiling: { used: { nova: 2, summit: 1 } },
    damaged: [],
  })
  expect(search(office, { limit: 9 }).map(({ to }) => to)).toEqual(['#ops', 'human', 'nova', 'summit'])
  expect(allRooms(office)).toMatchObject([{ name: '#ops', private: true, members: [{ name: 'nova' }] }])
  expect(allTasks(office)).toMatchObject([{ title: 'Plan the week', owner: 'summit', state: 'open' }])
  expect(liveClaims(office)).toMatchObject([{ pattern: 'port://8080', holder: 'nova', reason: 'dev server' }])
  const versions = await Promise.all([1, 2].map((version) => readDocument(office, 'plan', version)))
  expect(versions.map(({ content }) => content)).toEqual(['one', 'two'])
})
