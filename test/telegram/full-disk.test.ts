import { cpSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { smallDisk } from '../support/disk.ts'
import { session } from '../support/session.ts'
import { twoWay } from './two-way.ts'

/** nova is in a turn of chat when the disk of the state folder fills. */
async function filledInTurn(skip) {
  const { t, w, env: own } = await twoWay()
  const home = join(await smallDisk(w, skip), 'state')
  cpSync(w.home, home, { recursive: true })
  const env = { ...own, AGENT_HQ_HOME: home }
  const nova = await session(w, 'nova', { env })
  await nova.hook('UserPromptSubmit', { prompt: 'Hello' })
  await nova.hook('Stop', { last_assistant_message: '' })
  t.say('/to nova What is on?', { privately: true })
  await expect.poll(() => nova.rings.length).toBe(1)
  await nova.hook('UserPromptSubmit', { prompt: nova.rings[0], part: '0', prompt_id: 'p' })
  const state = async () => (await w.cli(['agents', '--json'], { env })).json()[0].state
  await expect.poll(state).toBe('working')
  await t.drained()
  const filler = join(home, '../filler')
  expect(() => writeFileSync(filler, Buffer.alloc(2 ** 20))).toThrow('ENOSPC')
  return { t, nova, state, makeRoom: () => rmSync(filler) }
}

test('an operator who writes while the disk is full is told so, with one sound, and then gets through', async ({
  skip,
}) => {
  const { t, nova, makeRoom } = await filledInTurn(skip)
  const told = await Promise.all(['One', 'Two'].map((text) => t.ask(text, { privately: true })))
  expect(
    told.map(({ text, disable_notification }) => [/disk.* full/.test(text), disable_notification]),
  ).toEqual([
    [true, undefined],
    [true, true],
  ])
  makeRoom()
  await t.post(/room on the disk again/)
  const read = []
  await expect.poll(async () => read.push(...(await nova.read()).texts) && read).toEqual(['One', 'Two'])
})

test('an answer that ends its turn on a full disk comes once there is room, and the agent shows as idle', async ({
  skip,
}) => {
  const { t, nova, state, makeRoom } = await filledInTurn(skip)
  await nova.hook('Stop', { last_assistant_message: 'The dentist.' })
  await expect.poll(() => nova.process.stderr).toContain('ENOSPC')
  await nova.settled()
  makeRoom()
  await t.post(/The dentist/)
  await expect.poll(state).toBe('idle')
})
