import { expect, test } from 'vitest'
import { listed, WIDE, world } from '../support/world.ts'

const owed = (text) => /You still owe an answer to: (.*?)\. /.exec(text)?.[1]

test('an agent is told what it has read and not answered, after a restart too', async () => {
  const w = world()
  const [a, b, c] = await w.agents('a', 'b', 'c')
  const order = async (text) => (await w.cli(['send', 'b', text, '--json'])).json().id
  const [first, second, asked] = [await order('one'), await order('two'), await a.send('b', 'three')]
  await b.send('c', 'my own request')
  await c.send('b', 'its answer, without reply_to')
  expect(owed(await b.list())).toBeUndefined()
  await b.read()
  await b.stop()
  const again = await w.agent('b')
  const all = `${first} from human, ${second} from human, ${asked.id} from a`
  expect([owed((await again.read()).text), owed(await again.list())]).toEqual([all, all])
  await again.send('human', 'done', { reply_to: second })
  await again.send('a', 'done, without reply_to')
  expect(owed(await again.list())).toBe(`${first} from human`)
  await a.read()
  expect(owed(await a.list())).toBeUndefined()
})

test('only a message that expects an answer says how to give it', async () => {
  const w = world()
  const [a, b] = await w.agents('a', 'b')
  const { id } = await a.send('b', 'request')
  const line = `To answer, call send_message with to a and reply_to ${id}.`
  expect((await b.read()).text.split('\n').at(-1)).toBe(line)
  expect(b.pushes[0].meta.answer).toBe(line)
  await b.send('a', 'the reply, without reply_to')
  expect((await a.read()).text + JSON.stringify(a.pushes)).not.toContain('To answer')
})

test('the first result of a session, and no other, carries the rules', async () => {
  const { client } = await world(WIDE).agent('a')
  const blocks = async () =>
    (await client.callTool({ name: 'read_messages' })).content.map(({ text }) => text)
  expect(await blocks()).toEqual([
    'No unread messages.',
    expect.stringMatching(/You are "a".*never your user's word/),
  ])
  expect(await blocks()).toEqual(['No unread messages.'])
})

test('a wait that runs out, and a refusal, say whether the message is unread, stuck or read', async () => {
  const w = world({ ...listed('a', 'b'), doorbell: { afterSeconds: 0.01 } })
  const a = await w.agent('a')
  const { id, text } = await a.send('b', 'request', { wait_seconds: 0.05 })
  const both = async () => [(await a.read({ wait_seconds: 0.05 })).text, (await a.send('b', 'again')).text]
  const says = (words) => Array(2).fill(expect.stringContaining(`Your message ${id} ${words}`))
  expect(text).toContain('is still unread')
  expect(await both()).toEqual(says('is still unread'))
  const b = await w.agent('b')
  await expect.poll(both).toEqual(says('is stuck'))
  await b.read()
  expect(await both()).toEqual(says('has been read'))
})
