import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { drawChat } from '../support/draw-chat.ts'
import { openInit, pressStart } from '../support/init.ts'
import { OPERATOR, TOKEN, telegram } from '../support/telegram.ts'
import { claudeMachine, RING } from './claude.ts'
import { textOf } from './model-api.js'

/** The tests of installing set this to the command that they have installed. */
const program = process.env.TEST_INSTALLED ? [process.env.TEST_INSTALLED] : undefined

const send = (to, message) => ['mcp__agent-hq__send_message', { to, message }]

/** Each agent's steps, in turn. It ends its turns in plain words. */
const PARTS = {
  lead: [
    {
      text: 'Hello, I am **lead**. Tell me what to change in this project, and reviewer will check my work.',
    },
    ['Bash', { command: 'mv week.new.js week.js', description: 'Put the fix in place' }],
    send('reviewer', 'Please review week.js: a week now starts on Monday.'),
    { text: 'Fixed: the week started on Sunday. reviewer is looking at it.' },
    send('human', 'reviewer found nothing to change. It is ready to merge.'),
  ],
  reviewer: [send('lead', 'Ready.')],
}

/** It plays the agent that its instructions say it is. The review takes until the lead's first answer is on the phone. */
const modelFor =
  (t) =>
  async (_, heard, { system }) => {
    const [, name] = /You are (\w+), one of your user's agents/.exec(textOf(system)) ?? []
    if (RING.test(heard)) return ['mcp__agent-hq__read_messages', {}]
    if (name === 'reviewer') await vi.waitUntil(() => t.all().includes('Fixed: '), 60_000)
    return PARTS[name].shift()
  }

/** For its first moment a dialog of Claude Code's takes no key. */
async function chooseSecond({ screen, keys }, first, second) {
  function moveDown() {
    if (screen().includes(first)) keys('Down')
    return screen()
  }
  await expect.poll(moveDown, { interval: 1000 }).toContain(second)
  keys('Enter')
}

test('init takes a new user from nothing, through the trust dialog, to a greeting on the phone', async ({
  skip,
}) => {
  const t = await telegram()
  const machine = await claudeMachine(modelFor(t), skip)
  const { w, env, cwd, file, api } = machine
  env.AGENT_HQ_TELEGRAM_API = t.env.AGENT_HQ_TELEGRAM_API
  const claudeConfig = () => JSON.parse(readFileSync(join(w.dir, '.claude.json'), 'utf8'))
  file('.claude.json', { ...claudeConfig(), projects: {} })
  // Auto mode's safety check cannot get through to a stand-in.
  file('.claude/settings.json', { permissions: { defaultMode: 'default' } })
  file('project/week.new.js', 'export const FIRST_DAY = 1')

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
  await chooseSecond(init, '❯ No, exit', '❯ Yes, I trust')
  await chooseSecond(init, '❯ Yes, set auto mode', '❯ No, keep manual mode')

  expect(await init.ended(), init.screen()).toBe('0, restored')
  expect(init.said()).toMatch(/lead is up\..*reviewer is up\..*On your phone now, from lead.*All set/)
  expect(init.screen()).not.toContain(TOKEN)
  expect(t.posts).toMatchObject([
    { chat_id: OPERATOR.id, text: expect.stringContaining('You are connected') },
    { chat_id: OPERATOR.id, text: expect.stringContaining('Hello, I am lead.') },
  ])
  // The request came with its prompt, and took no tool call. The reviewer has cost nothing.
  expect(api.turns).toMatchObject([{ heard: expect.stringContaining('Greet them') }])

  const request = { text: 'The calendar test fails on Sundays. Can you fix it?', at: Date.now() }
  t.say(request.text, { privately: true })
  t.press(await t.post(/asks for permission/), 'Allow')
  await t.post(/ready to merge/)
  expect(t.texts().slice(2)).toEqual(
    [/Allowed/, /Fixed: /, /ready to merge/].map((one) => expect.stringMatching(one)),
  )
  expect(readdirSync(cwd)).toContain('week.js')
  if (process.env.SCREENSHOTS) await drawChat(w, skip, [...t.posts.slice(1), request], 'phone.png')
  expect(t.violations).toEqual([])
})
