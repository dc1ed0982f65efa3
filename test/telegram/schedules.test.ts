import { expect, test } from 'vitest'
import { send } from '#services/mail/send.ts'
import { BASH, entries, session } from '../support/session.ts'
import { GROUP, OPERATOR } from '../support/telegram.ts'
import { listed } from '../support/world.ts'
import { twoWay } from './two-way.ts'

const labels = (post) => post.reply_markup?.inline_keyboard.flat().map(({ text }) => text)

async function scene(registry = {}) {
  const chat = await twoWay({
    ...listed('coach', 'shop'),
    timeZone: 'UTC',
    toolsets: ['schedules'],
    ...registry,
  })
  const { w, env } = chat
  const coach = await session(w, 'coach', { env })
  const add = async (...args) => (await w.cli(['schedules', 'add', ...args, '--json'])).json()
  /** The human asks in private, and the model calls its tool in that turn. */
  async function asks(args) {
    await coach.hook('UserPromptSubmit', { prompt: 'Hello' })
    await coach.hook('Stop', { last_assistant_message: '' })
    chat.t.say('/to coach please', { privately: true })
    await expect.poll(() => coach.rings.length).toBe(1)
    await coach.hook('UserPromptSubmit', { prompt: coach.rings[0], part: '0', prompt_id: 'p' })
    await coach.call('schedule', args)
    await coach.hook('Stop', { last_assistant_message: 'Will do.' })
  }
  return { ...chat, coach, add, asks }
}

test("a reminder rings, with its command's output as plain text", async () => {
  const { t, add } = await scene()
  await add('human', 'New orders', '--in', '1s', '--if', 'echo two hats')
  expect(await t.post(/New orders/)).toMatchObject({ text: '[Reminder]\nNew orders\n\ntwo hats' })
  expect((await t.post(/New orders/)).disable_notification).toBeFalsy()
})

test('a reminder that was asked for in private comes back there, from its agent', async () => {
  const { t, asks } = await scene()
  await asks({ to: 'human', text: 'Call the dentist', in: '2s' })
  expect(await t.post(/Call the dentist/)).toMatchObject({
    chat_id: OPERATOR.id,
    text: 'coach (reminder)\nCall the dentist',
  })
})

test('the prompts and the answer of a turn that was scheduled in private stay there', async () => {
  const { t, coach, asks } = await scene({ relayPermissions: true, doorbell: { afterSeconds: 0.05 } })
  await asks({ to: 'me', text: 'Look', in: '6s' })
  await expect.poll(() => coach.rings.at(-1)).toContain('from schedule')
  await coach.hook('UserPromptSubmit', { prompt: coach.rings.at(-1) })
  await coach.read()
  const decided = coach.hook('PermissionRequest', BASH)
  const prompt = await t.post(/rm -r build/)
  t.press(prompt, 'Allow')
  await decided
  await coach.hook('Stop', { last_assistant_message: 'Cleaned' })
  expect([prompt.chat_id, await t.post(/Cleaned/)]).toMatchObject([
    OPERATOR.id,
    { chat_id: OPERATOR.id, text: 'coach (scheduled)\nCleaned' },
  ])
})

test('the human is told of a recurring schedule that an agent makes, and removes it with one press', async () => {
  const { t, w, asks } = await scene()
  await asks({ to: 'me', text: 'Send the plan', cron: '30 7 * * *' })
  const post = await t.post(/has set a recurring schedule/)
  expect([post.chat_id, post.text, labels(post)]).toEqual([
    OPERATOR.id,
    expect.stringMatching(/coach, every day at 07:30\n"Send the plan"\nNext: /),
    ['Pause', 'Remove'],
  ])
  expect(post.disable_notification).toBe(true)
  expect((await t.ask('/schedules')).text).toMatch(/coach, every day at 07:30\n\(in the private chat\)/)
  t.press(post, 'Remove')
  await t.post(/^Removed: coach, every day at 07:30\n"Send the plan"/)
  expect(w.list('team/schedules')).toEqual([])
  t.press(post, 'Pause')
  await expect.poll(() => t.toasts.at(-1)).toBe('That schedule has run, or has been removed.')
})

test('/schedules lists ten at a time, without ids, and pauses and resumes', async () => {
  const schedules = Object.fromEntries(
    Array.from({ length: 11 }, (_, day) => [
      `day-${day}`,
      { to: 'shop', text: `Job ${day}`, cron: `0 3 ${day + 1} 2 *` },
    ]),
  )
  const { t } = await scene({ schedules })
  const first = await t.ask('/schedules')
  expect([labels(first).length, first.text.includes('day-'), first.text.split('\n').at(-1)]).toEqual([
    10,
    false,
    'For the other 1: /schedules 11',
  ])
  t.press(await t.ask('/schedules shop 11'), 'Pause 11')
  t.press(await t.post(/^Paused: shop/), 'Resume')
  await t.post(/^Resumed: shop/)
  expect((await t.ask('/schedules coach')).text).toBe('No schedules for coach.')
})

test('a command that keeps failing pauses its schedule, which then needs the human', async () => {
  const { t, add } = await scene()
  await add('coach', 'Orders', '--cron', '* * * * * *', '--if', 'echo no database >&2; exit 7')
  const post = await t.post(/keeps failing/)
  expect([post.text, labels(post)]).toEqual([
    expect.stringMatching(/3 times in a row.*7.*no database/),
    ['Resume', 'Remove'],
  ])
  expect((await t.ask('/status')).text).toMatch(/^Needs you \(1\):\n• coach's schedule "Orders" is paused/)
})

test('a run for an agent that nothing will start is told of once, and is no talk for the group', async () => {
  const { t, w, add } = await scene()
  const { id } = await add('shop', 'Orders', '--cron', '* * * * * *')
  await t.post(/^shop is not running, so its scheduled work waits/)
  await expect.poll(() => w.json(`team/schedules/${id}.json`).schedule.last.outcome).toBe('skipped')
  await t.ask('/help')
  expect(t.posts).toHaveLength(2)
})

test('the digest comes at its time, once among several agents and over a restart', async () => {
  const digestAt = new Date(Date.now() - 60_000).toISOString().slice(11, 16)
  const { t, w, coach, start } = await scene({ telegram: { digestAt } })
  const shop = await start('shop')
  expect(await t.post(/^All quiet since/)).toMatchObject({ chat_id: GROUP })
  await Promise.all([coach.stop(), shop.stop()])
  await start('shop')
  await w.cli(['schedules', 'add', 'human', 'Later', '--in', '1s'])
  await t.post(/Later/)
  expect([entries(w, 'digest').length, t.posts.length]).toEqual([1, 2])
})

test('/digest in a group quotes nothing that was said in private', async () => {
  const { t, w } = await scene()
  const context = w.context()
  const details = { place: { chat: OPERATOR.id } }
  t.started()
  const { message } = await send(context, { from: 'human', to: 'shop', text: 'Well?', details })
  await send(context, { from: 'shop', to: 'human', text: 'The test is positive', replyTo: message })
  expect((await t.ask('/digest 2h', { privately: true })).text).toContain(
    'shop: 1 message to you. "The test is positive"',
  )
  expect((await t.ask('/digest')).text).toMatch(/shop: 1 message to you$/m)
})
