import { appendFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { WIDE, world } from '../support/world.ts'

const stateOf = async (agent, id) => (await agent.read({ id })).messages[0].state

test('a push that the client drops stays unread, however well the channel has worked', async () => {
  const w = world(WIDE)
  const [nova, summit] = await w.agents('nova', 'summit')
  await summit.send('nova', 'ok', { reply_to: (await nova.send('summit', 'first')).id })
  expect((await w.cli(['doctor'])).stdout).toMatch(/summit .* its channel works/)
  const { id } = await nova.send('summit', 'second')
  expect(await summit.list()).toContain('You have 1 unread message')
  expect(await stateOf(nova, id)).toBe('pushed')
  expect((await summit.read()).texts).toEqual(['second'])
})

test.each([
  ['read_messages', ({ summit }) => summit.read()],
  ['agent-hq inbox', ({ w }) => w.cli(['inbox', 'summit'])],
  ['agent-hq log', ({ w }) => w.cli(['log'])],
  ['the resource', ({ summit }) => summit.client.readResource({ uri: 'agent-hq://inbox' })],
  [
    'an earlier process',
    async (scene) => {
      await scene.summit.stop()
      scene.summit = await scene.w.agent('summit')
    },
  ],
])('an id that may have come from %s proves nothing about the channel', async (_, learn) => {
  const w = world(WIDE)
  const [nova, summit] = await w.agents('nova', 'summit')
  const scene = { w, summit }
  const { id } = await nova.send('summit', 'first')
  await learn(scene)
  await scene.summit.send('nova', 'ok', { reply_to: id })
  expect((await w.cli(['doctor'])).stdout).toMatch(/summit .* cannot be rung/)
})

/** summit in a client that keeps a transcript as Claude Code does. */
async function withTranscript(registry = WIDE) {
  const w = world(registry)
  const path = join(w.folder('.claude/projects/app'), 'one.jsonl')
  const env = { CLAUDE_CODE_SESSION_ID: 'one' }
  const [nova, summit] = await Promise.all([
    w.agent('nova'),
    w.agent('summit', { clientName: 'claude-code', env }),
  ])
  const record = (entry) => appendFileSync(path, `${JSON.stringify(entry)}\n`)
  return { w, nova, summit, record }
}

const tag = (id) => `<channel source="agent-hq" from="nova" to="summit" id="${id}">\nhello\n</channel>`
const turn = (content) => ({ type: 'user', isSidechain: false, message: { role: 'user', content } })

test.each([
  ['starts a turn', (text) => turn(text), true],
  ['starts a turn in blocks', (text) => turn([{ type: 'text', text }]), true],
  [
    'joins a turn',
    (prompt) => ({ type: 'attachment', attachment: { type: 'queued_command', prompt } }),
    true,
  ],
  ['is only queued', (content) => ({ type: 'queue-operation', operation: 'enqueue', content }), false],
  ["is in a tool's result", (content) => turn([{ type: 'tool_result', content }]), false],
  ["is in a subagent's conversation", (text) => ({ ...turn(text), isSidechain: true }), false],
  ['is named by another message', (text) => turn(`<channel id="other">${text.replace('<', '&lt;')}`), false],
])("a push that %s in the client's record is read: %#", async (_, entry, isRead) => {
  const { nova, summit, record } = await withTranscript()
  const { id } = await nova.send('summit', 'hello')
  await nova.send('summit', 'dropped')
  record(entry(tag(id)))
  expect((await summit.read()).texts).toEqual(isRead ? ['dropped'] : ['hello', 'dropped'])
})

test('a push in the record comes to be read with no tool call, and a long one does not', async () => {
  const { w, nova, record } = await withTranscript()
  const long = await nova.send('summit', 'x'.repeat(50_000))
  const { id } = await nova.send('summit', 'hello')
  for (const one of [long.id, id]) record(turn(tag(one)))
  await expect.poll(() => stateOf(nova, id)).toBe('read')
  expect(w.list('mail/summit')).toEqual([`${long.id}.pushed.json`])
})

test('only the push that the record lacks is rung for, and gets stuck', async () => {
  const { w, nova, summit, record } = await withTranscript({ ...WIDE, doorbell: { afterSeconds: 0.01 } })
  const seen = await nova.send('summit', 'hello')
  record(turn(tag(seen.id)))
  await summit.list()
  const { id } = await nova.send('summit', 'dropped')
  await expect.poll(() => w.journal().findLast(({ type }) => type === 'stuck')?.ids).toEqual([id])
})

test('a wait ends at once if its answer has just entered the conversation', async () => {
  const { nova, summit, record } = await withTranscript()
  const { id } = await nova.send('summit', 'hello')
  record(turn(tag(id)))
  expect((await summit.read({ wait_seconds: 50 })).text).toMatch(
    new RegExp(`^No unread messages.*on the channel: ${id}`, 's'),
  )
})

test('an assignment that the human finishes is not called read by its owner', async () => {
  const w = world({ toolsets: ['team'], agents: { lead: {}, ada: {} } })
  const { id, message } = (
    await w.cli(['tasks', 'assign', '--to', 'ada', '--title', 'Fix', '--from', 'lead', '--json'])
  ).json()
  expect((await w.cli(['tasks', 'finish', id, '--note', 'Done'])).code).toBe(0)
  expect((await w.cli(['inbox', 'ada', '--json'])).json()).toMatchObject([{ id: message }])
})
