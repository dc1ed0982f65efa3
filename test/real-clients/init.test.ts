import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { openInit, pressStart } from '../support/init.ts'
import { OPERATOR, TOKEN, telegram } from '../support/telegram.ts'
import { claudeMachine, RING } from './claude.ts'
import { textOf } from './model-api.js'

/** The tests of installing set this to the command that they have installed. */
const program = process.env.TEST_INSTALLED ? [process.env.TEST_INSTALLED] : undefined

/** It answers in plain words, as the agent that its system prompt says it is. */
function model(_, heard, { system }) {
  const [, name] = /You are (\w+), one of your user's agents/.exec(textOf(system)) ?? []
  if (RING.test(heard)) return ['mcp__agent-hq__read_messages', {}]
  return { text: heard.includes('Greet them') ? `Hello, I am **${name}**.` : `${name} here.` }
}

test('init takes a new user from nothing, through the trust dialog, to a greeting on the phone', async ({
  skip,
}) => {
  const machine = await claudeMachine(model, skip)
  const { w, env, cwd, file, api } = machine
  const t = await telegram()
  env.AGENT_HQ_TELEGRAM_API = t.env.AGENT_HQ_TELEGRAM_API
  const claudeConfig = () => JSON.parse(readFileSync(join(w.dir, '.claude.json'), 'utf8'))
  file('.claude.json', { ...claudeConfig(), projects: {} })

  const init = openInit(machine, [], { program, cwd })
  await init.answer(/start with/, '', 'Down')
  for (const question of [
    /the lead called/,
    /folder does lead/,
    /is lead for/,
    /the reviewer called/,
    /is reviewer for/,
    /What next/,
    /in Telegram\?/,
  ])
    await init.answer(question)
  await init.answer(/token/, TOKEN)
  await pressStart(t, init.screen)
  for (const question of [/permission prompts/, /see their screens/, /reminders/, /quota/])
    await init.answer(question)
  await init.answer(/Install a service/, '', 'Right')
  await init.answer(/lead's client seems to ask whether to trust its folder/)
  await init.shows(/❯ No, exit/)
  expect(claudeConfig().projects[cwd]?.hasTrustDialogAccepted).not.toBe(true)
  // For its first moment the dialog takes no key.
  function chooseYes() {
    if (init.screen().includes('❯ No, exit')) init.keys('Down')
    return init.screen()
  }
  await expect.poll(chooseYes, { interval: 1000 }).toContain('❯ Yes, I trust')
  init.keys('Enter')

  expect(await init.ended(), init.screen()).toBe('0, restored')
  expect(init.said()).toMatch(/lead is up\..*reviewer is up\..*On your phone now, from lead.*All set/)
  expect(init.screen()).not.toContain(TOKEN)
  expect(t.posts).toMatchObject([
    { chat_id: OPERATOR.id, text: expect.stringContaining('You are connected') },
    { chat_id: OPERATOR.id, text: expect.stringContaining('Hello, I am lead.') },
  ])
  // One ring, and one answer. The reviewer has cost nothing.
  expect(api.turns).toHaveLength(2)

  t.say('Are you there?', { privately: true })
  await t.post(/lead here\./)
  t.say('/to reviewer And you?', { privately: true })
  await t.post(/reviewer here\./)
  expect(t.violations).toEqual([])
})
