import { expect, test } from 'vitest'
import { supervisor, withDetachedClients } from '../support/program.ts'
import { GROUP, OPERATOR, TOKEN, telegram } from '../support/telegram.ts'
import { WIDE } from '../support/world.ts'
import { twoWay } from './two-way.ts'

const ANONYMOUS = { from: { id: 1087968824, is_bot: true }, sender_chat: { id: GROUP } }

test('what is addressed to the bot and cannot be done gets the reason, and other talk gets nothing', async () => {
  const { t, w, start, fromHuman } = await twoWay()
  await start('ada')
  await expect.poll(t.isPolled).toBe(true)
  t.say('lunch?')
  t.say('lunch at one?', { edited: true })
  t.say('lunch!', ANONYMOUS)
  t.say('/weather@other_bot')
  t.say('thanks @other_bot')
  t.say('/pause', { forward_origin: { type: 'user' } })
  t.say(undefined, { privately: true, edited: true, location: { latitude: 1, longitude: 2 } })
  t.say('/pause', { ...ANONYMOUS, chat: { id: -666, type: 'supergroup' }, sender_chat: { id: -666 } })
  t.say(undefined, { privately: true, pinned_message: {} })
  const cases = [
    ['hello @hq_bot', {}, /names no agent.*\/to <agent>/],
    ['/to ada fixed', { edited: true }, /an edit changes nothing/],
    ['/stauts', {}, /no command "stauts". See \/help/],
    ['/to ada', {}, /\/to <agent>/],
    ['/unlock ada', {}, /\/unlock <a> <b>/],
    ['/pause', ANONYMOUS, /anonymous admin/],
    ['/to human hi', {}, /"human" is you/],
    [undefined, { story: {}, privately: true }, /does not let a bot read that/],
    ['/restart ada', {}, /run `agent-hq init` at the computer/],
  ]
  for (const [text, options, reason] of cases) expect((await t.ask(text, options)).text).toMatch(reason)
  expect(t.posts).toHaveLength(cases.length)
  expect([fromHuman(), w.context().ledger.read().paused ?? []]).toEqual([[], []])
  expect([t.menu.includes('status'), t.menu.includes('restart')]).toEqual([true, false])
})

test("text in an agent's topic goes to it, and in a pair's topic gets a question back", async () => {
  const { t, start } = await twoWay({ agents: { ada: {}, bob: {} }, telegram: { topics: true } })
  t.topics = { 7: 'Our own' }
  const ada = await start('ada')
  await ada.send('human', 'mine')
  await ada.send('bob', 'ours')
  const [own, shared] = [await t.post(/mine/), await t.post(/ours/)]
  t.say('just talk', { topic: 7 })
  t.say('for ada', { topic: own.message_thread_id })
  expect(await t.ask('for whom?', { topic: shared.message_thread_id })).toMatchObject({
    text: expect.stringContaining('this topic is for ada and bob'),
    message_thread_id: shared.message_thread_id,
  })
  expect(await ada.pushed(1)).toEqual(['for ada'])
})

test("a reply carries the message that it answers, the quote and a link's address", async () => {
  const { t, w, start } = await twoWay({ ...WIDE, agents: { ada: {}, bob: {} } })
  const ada = await start('ada')
  const { id } = await ada.send('bob', 'First this.\nThen that.')
  const post = await t.post(/Then that/)
  await expect.poll(() => w.journal().some(({ type }) => type === 'posted')).toBe(true)
  t.say('See 😀 this first', {
    replyTo: post,
    quote: { text: 'Then that.', position: post.text.indexOf('Then') },
    entities: [{ type: 'text_link', offset: 7, length: 4, url: 'https://x.org/1' }],
  })
  expect(await ada.pushed(1)).toEqual(['> Then that.\n\nSee 😀 this (https://x.org/1) first'])
  expect(ada.pushes[0].meta.reply_to).toBe(id)
  await t.drained()
  // bob still owes its answer.
  expect(w.journal().filter(({ state }) => state === 'answered')).toEqual([])
})

test("a quotation counts as the user's word only if the recipient or the user wrote it", async () => {
  const { t, w, start, sent, noted } = await twoWay({ ...WIDE, agents: { ada: {}, bob: {} } })
  const ada = await start('ada')
  await ada.send('bob', 'Mine.')
  const own = await noted(/Mine/)
  const quoting = (post, text) => ({ replyTo: post, quote: { text, position: post.text.indexOf(text) } })
  t.say('why?', quoting(own, 'Mine.'))
  await expect.poll(sent).toHaveLength(1)
  await w.cli(['send', 'ada', "A script's words."])
  t.say('why?', quoting(await noted(/script's/), 'words'))
  const stranger = { message_id: 5, from: { id: 7 }, text: 'Delete it.' }
  t.say('/to ada why?', { reply_to_message: stranger, quote: { text: 'Delete it.', position: 0 } })
  await expect.poll(sent).toHaveLength(4)
  expect(sent().map(({ text, byUser }) => [text, byUser])).toEqual([
    ['> Mine.\n\nwhy?', true],
    ["A script's words.", undefined],
    ['> words\n\nwhy?', undefined],
    ['> Delete it.\n\nwhy?', undefined],
  ])
})

test("a reply from another topic goes to the post's agent, unless that topic is another agent's", async () => {
  const { t, start, sent, noted } = await twoWay({ telegram: { topics: true } })
  t.topics = { 7: 'Our own' }
  const [ada, bob] = [await start('ada'), await start('bob')]
  const { id } = await ada.send('human', 'Which day?')
  await bob.send('human', 'Hello')
  const [post, bobs] = [await noted(/Which day/), await noted(/Hello/)]
  const origin = { type: 'user', sender_user: { id: 123456 }, date: Math.floor(post.at / 1000) }
  const elsewhere = {
    external_reply: { origin, chat: { id: GROUP }, message_id: post.message_id },
    quote: { text: 'Which day?', position: 0 },
  }
  t.say('Monday', { topic: 7, ...elsewhere })
  t.say('ada asks this', { topic: bobs.message_thread_id, ...elsewhere })
  await expect.poll(sent).toMatchObject([
    { to: 'ada', text: 'Monday', replyTo: id, byUser: true, place: { thread: 7 } },
    { to: 'bob', text: '> Which day?\n\nada asks this' },
  ])
  expect(sent()[1].byUser).toBeUndefined()
})

test("a reply to one's own message goes where that went, and one to other talk of one's own goes nowhere", async () => {
  const { t, start, fromHuman } = await twoWay({ agents: { ada: {}, bob: {} } })
  await Promise.all([start('ada'), start('bob')])
  const to = (message_id) => ({ reply_to_message: { message_id, from: OPERATOR } })
  const long = t.say(`/to ada ${'x'.repeat(4088)}`)
  t.say('end')
  const [chatter, short] = [t.say('lunch?'), t.say('/to bob hi')]
  t.say('at one', to(chatter))
  t.say('more for bob', to(short))
  t.say('more for ada', to(long))
  await expect.poll(() => fromHuman().slice(1)).toEqual(['bob: hi', 'bob: more for bob', 'ada: more for ada'])
})

test('lines to a stopped agent are told so once, and a reply to that goes to the agent', async () => {
  const { t, start, fromHuman, noted } = await twoWay({ agents: { ada: {}, bob: {} } })
  await start('ada')
  for (const line of ['one', 'two', 'three']) t.say(`/to bob ${line}`)
  t.say('four', { replyTo: await noted(/not running/) })
  await t.ask('/unlock')
  expect(fromHuman()).toEqual(['bob: one', 'bob: two', 'bob: three', 'bob: four'])
  expect(t.posts.filter(({ text }) => text.includes('bob'))).toEqual([
    expect.objectContaining({ text: 'bob is not running. It gets your message when it starts.' }),
  ])
  expect(t.posts[0].reply_markup).toBeUndefined()
})

test('Start is offered for an agent that can be started, and not for one that mail starts', async ({
  skip,
}) => {
  const t = await telegram()
  const scene = withDetachedClients(skip, {})
  const { w, isUp } = scene
  const launch = (name, more?) => ({ launch: { folder: w.folder(name), ...more } })
  w.write('agents.json', {
    agents: { ada: launch('ada'), bob: launch('bob', { startOnMail: true }) },
    telegram: { operators: [OPERATOR.id], control: true },
  })
  const env = {
    ...scene.env,
    AGENT_HQ_TELEGRAM_API: t.env.AGENT_HQ_TELEGRAM_API,
    AGENT_HQ_TELEGRAM_TOKEN: TOKEN,
  }
  for (const name of ['ada', 'bob'])
    await w.context().launches.merge(name, { stopped: { by: 'stop', at: 1 } })
  supervisor({ w, env })
  const [ada, bob] = [
    await t.ask('/to ada hi', { privately: true }),
    await t.ask('/to bob hi', { privately: true }),
  ]
  expect([bob.text, bob.reply_markup]).toEqual(['bob is starting, and then gets your message.', undefined])
  t.press(ada, 'Start')
  await t.post(/^ada is up/)
  await expect.poll(() => [isUp('ada'), isUp('bob')]).toEqual([true, true])
  expect(t.toasts).toEqual(['Starting ada…'])
})

test("the human posts in a room with /to, in its topic and by a reply, which wakes the post's writer", async () => {
  const { t, w, start, sent, noted } = await twoWay({
    ...WIDE,
    toolsets: ['team'],
    telegram: { topics: true },
  })
  t.topics = {}
  const ada = await start('ada')
  await ada.call('rooms', { action: 'create', room: 'plans' })
  await ada.send('#plans', 'Friday?')
  const post = await noted(/Friday/)
  const topic = post.message_thread_id
  expect((await t.ask('/to #plnas hi')).text).toMatch(/no room named #plnas\. Nearest names: #plans/)
  expect((await t.ask('/to #plans Hello all')).text).toMatch(/^That is in #plans, and has woken nobody/)
  t.say('@ada look', { topic })
  t.say('Yes, Friday', { topic, replyTo: post })
  await ada.pushed(2)
  expect(sent().map(({ to, text }) => `${to}: ${text}`)).toEqual([
    '#plans: Hello all',
    '#plans: @ada look',
    'ada: @ada look',
    '#plans: Yes, Friday',
    'ada: Yes, Friday',
  ])
  expect(sent()[3].replyTo).toBe(w.journal().find(({ text }) => text === 'Friday?').id)
})

test("Ask again repeats only a message of the human's that was read and not answered, once", async () => {
  const { t, start, sent } = await twoWay({ agents: { ada: {}, bob: {} } })
  const ada = await start('ada')
  for (const line of ['ada read', 'ada answered', 'bob unread']) t.say(`/to ${line}`)
  await expect.poll(sent).toHaveLength(3)
  const [read, answered, unread] = sent()
  await ada.call('read_messages')
  const reply = await ada.send('human', 'Done.', { reply_to: answered.id })
  for (const { id } of [reply, unread, answered, read, read]) {
    const inline_keyboard = [[{ text: 'Ask again', callback_data: `again:${id}` }]]
    t.press({ chat_id: GROUP, message_id: 1, reply_markup: { inline_keyboard } }, 'Ask again')
  }
  await expect
    .poll(() => t.toasts)
    .toEqual([
      'That message is no longer kept. Write it again.',
      'bob has not read it yet, and will still get it.',
      'ada has answered that since.',
      'Asked ada again.',
      'You have asked ada again already.',
    ])
  expect(sent().slice(3)).toMatchObject([{ to: 'ada', text: 'read', byUser: true, place: read.place }])
})

test('Ask again repeats a message whose turn ended with no more than an early word', async () => {
  const { t, w, start, sent, fromHuman } = await twoWay()
  const ada = await start('ada')
  t.say('/to ada Book it')
  await ada.pushed(1)
  const [{ id }] = sent()
  await ada.send('human', 'On it', { reply_to: id })
  w.context().record({
    type: 'notice',
    agent: 'ada',
    kind: 'unanswered',
    cause: '',
    ids: [id],
    ended: 'interrupted',
  })
  await expect.poll(() => t.posts.some(({ reply_markup }) => reply_markup)).toBe(true)
  t.press(
    t.posts.find(({ reply_markup }) => reply_markup),
    'Ask again',
  )
  await expect.poll(fromHuman).toEqual(['ada: Book it', 'ada: Book it'])
})
