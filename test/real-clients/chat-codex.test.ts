import { expect, test } from 'vitest'
import { CONVERSATION_MS, converse, plainModel } from './conversation.ts'
import { withDialogs } from './other-dialogs.ts'
import { codexMachine, codexShowsTurnEnd } from './other-machines.ts'

test('Codex holds a conversation of 50 turns', { timeout: CONVERSATION_MS }, async ({ skip }) => {
  const model = plainModel()
  const machine = await codexMachine(model.script, skip)
  machine.file(
    '.codex/skills/deploy/SKILL.md',
    '---\nname: deploy\ndescription: Ships\n---\nNOT TO BE LOADED',
  )
  await converse(machine, 'nova', model, {
    start: machine.start,
    takesCommand: codexShowsTurnEnd,
    compact: '/compact',
    compacted: /Context compacted/,
  })
})

test('what Codex sends in the first moment of a turn of chat is a reply to that message', async ({
  skip,
}) => {
  const { start, does, hears, entries } = await withDialogs((model) => codexMachine(model, skip))
  await start()
  for (let turn = 0; turn < 10; turn++) {
    await does({ tool: 'send_message', args: { to: 'human', message: 'On it' } })
    await hears('queued')
  }
  const sent = (isIt) => entries('message').filter(isIt)
  expect(sent(({ text }) => text === 'On it').map(({ replyTo }) => replyTo)).toEqual(
    sent(({ from }) => from === 'human').map(({ id }) => id),
  )
})
