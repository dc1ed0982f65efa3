import { describe, expect, test } from 'vitest'
import { cutAtMentions } from '#clients/codex/plain-input.ts'
import { TurnReader } from '#clients/codex/turn-reader.ts'
import { Turns } from '#clients/codex/turns.ts'
import { Sessions } from '#clients/opencode/plugin/sessions.ts'

const brief = ({ kind, how, text }) => [how ?? kind, text].filter(Boolean).join(': ')

describe('Codex', () => {
  const user = (text) => ({ type: 'userMessage', id: text, content: [{ text }] })
  const said = (text, phase?) => ({ type: 'agentMessage', id: text, text, phase })
  const command = { type: 'commandExecution', id: 'ls' }
  const running = { ...command, status: 'inProgress' }

  test.for([
    ['text before a call', [said('On it'), command, said('Yes')], ['tool', 'finished: Yes']],
    ['no text after a call', [said('On it'), command], ['tool', 'finished']],
    ['commentary', [said('On it', 'commentary')], ['finished']],
    ['reasoning', [{ type: 'reasoning', id: 'r', text: 'Hm' }], ['finished']],
    ['an answer in parts', [said('A', 'partial_answer'), said('B', 'final_answer')], ['finished: A\n\nB']],
    ['texts with no phase', [said('On it'), said('Yes')], ['finished: Yes']],
    ['a command that outlasts the answer', [running, said('Yes'), command], ['tool', 'finished: Yes']],
    ['items that come twice', [user('a'), user('a'), command, command], ['prompt: a', 'tool', 'finished']],
    [
      'a prompt after an answer',
      [said('A'), user('b'), said('B')],
      ['finished: A', 'prompt: b', 'finished: B'],
    ],
    [
      'a reply to its question',
      [said('Which?'), user('<send_user_message_question_reply>'), said('B')],
      ['prompt: <send_user_message_question_reply>', 'finished: B'],
    ],
  ])('a turn with %s', ([, items, expected]) => {
    const events = []
    const reader = new TurnReader('turn', (event) => events.push(brief(event)))
    for (const item of items) reader.take(item, { isComplete: item !== running })
    reader.end('completed')
    expect(events).toEqual(expected)
  })

  test('a turn that was over before it could be joined is read once its end is saved, and the thread is let go', async () => {
    const old = { id: 'old', status: 'completed', completedAt: 1, items: [user('old')] }
    const versions = [
      undefined,
      { id: 'new', status: 'interrupted', completedAt: null, items: [user('hi')] },
      { id: 'new', status: 'completed', completedAt: 2, items: [user('hi'), said('Hello')] },
    ]
    const calls = []
    async function call(method, { limit }) {
      calls.push(method)
      const latest = versions[calls.filter((one) => one === 'thread/resume').length]
      return { thread: { status: { type: 'idle' } }, data: [latest, old].filter(Boolean).slice(0, limit) }
    }
    const events = []
    const turns = new Turns({ call }, 'thread', (event) => events.push(brief(event)))
    turns.statusChanged({ isActive: true })
    await turns.settled
    expect([events, calls.at(-1)]).toEqual([['prompt: hi', 'finished: Hello'], 'thread/unsubscribe'])
  })

  test.for([
    ['is over', ['completed']],
    ['runs', ['inProgress', 'completed']],
    ['is listed as interrupted while it begins', ['interrupted', 'interrupted', 'completed']],
  ])("a first prompt's turn that %s is read, and the killed one before it is not", async ([, statuses]) => {
    const idAt = (time) => `${time.toString(16).padStart(12, '0').replace(/.{8}/, '$&-')}-7000-8000-0`
    const killed = {
      id: idAt(Math.floor(performance.timeOrigin) - 500),

      items: [user('old')],
    }
    const first = { id: idAt(Date.now()), items: [user('hi'), said('Hello')] }
    let joins = 0
    async function call(method, { limit }) {
      if (method === 'thread/resume') joins++
      const latest = { ...first, status: statuses[joins] ?? 'completed' }
      return {
        thread: { status: { type: 'idle' } },
        data: [
          latest,
          { ...killed, status: joins === 0 && statuses[0] === 'inProgress' ? 'inProgress' : 'interrupted' },
        ].slice(0, limit),
      }
    }
    const events = []
    await new Turns({ call }, 'thread', (event) => events.push(brief(event))).settled
    expect(events).toEqual(['prompt: hi', 'finished: Hello'])
  })

  test.for([
    ['It costs $5 in $HOME', ['deploy'], ['It costs $5 in $HOME']],
    ['$deploy, then $deploy', ['deploy'], ['$', 'deploy, then $', 'deploy']],
    ['[$a](app://a) [@b](plugin://b)', [], ['[$', 'a](app://a) [@', 'b](plugin://b)']],
    ['Try $any', undefined, ['Try $', 'any']],
  ])('%j with the skills %j is cut at each mention', ([text, skills, pieces]) => {
    expect(cutAtMentions(text, skills)).toEqual(pieces)
  })
})

describe('OpenCode', () => {
  const message = (id, role, more?) => ['message.updated', { info: { id, role, time: {}, ...more } }]
  const part = (messageID, more) => ['message.part.updated', { part: { id: more.type, messageID, ...more } }]
  const busy = ['session.status', { status: { type: 'busy' } }]
  const idle = [
    ['session.status', { status: { type: 'idle' } }],
    ['session.idle', {}],
  ]
  const error = (name) => ['session.error', { error: { name } }]
  const user = (text, more?) => [message(text, 'user'), part(text, { type: 'text', text, ...more }), busy]
  const step = (id, parentID, parts, more?) => [
    message(id, 'assistant', { parentID, ...more }),
    ...parts.map((one) => part(id, one)),
    message(id, 'assistant', { parentID, finish: 'stop', ...more }),
  ]
  const text = (words) => ({ type: 'text', text: words })
  const tool = (status) => ({ type: 'tool', state: { status } })
  const within = (sessionID, events) => events.map(([type, more]) => [type, { ...more, sessionID }])
  const asked = message('1', 'assistant', { parentID: 'a' })

  test.for([
    [
      'a call, and reasoning',
      [
        ...step('1', 'a', [text('On it'), tool('running'), tool('completed'), tool('completed')]),
        ...step('2', 'a', [{ type: 'reasoning', text: 'Hm' }, text(''), text('Yes')]),
      ],
      ['tool', 'finished: Yes'],
    ],
    ['a refused permission', step('1', 'a', [text('On it'), tool('error')]), ['tool', 'interrupted']],
    [
      'Esc, with a prompt waiting',
      [asked, ...user('b'), error('MessageAbortedError')],
      ['prompt: b', 'interrupted'],
    ],
    ['an API error', [asked, error('APIError'), ...idle], ['failed']],
    [
      'a compaction in it',
      [
        asked,
        error('ContextOverflowError'),
        ...step('2', 'c', [text('Summary')], { summary: true }),
        ...user('Continue', { synthetic: true }),
        ...step('3', 'Continue', [text('Yes')]),
      ],
      ['finished: Yes'],
    ],
    [
      'a subagent',
      [
        ...step('1', 'a', [text('Yes')]),
        ...within('sub', [
          ['session.created', { info: { id: 'sub', parentID: 'main' } }],
          ...user('task'),
          ...step('2', 'task', [text('Found')]),
          ...idle,
        ]),
      ],
      ['finished: Yes'],
    ],
    ['a move to a new conversation', [asked, ...within('next', [['session.created', {}]])], ['interrupted']],
  ])('a turn with %s', ([, events, expected]) => {
    const sessions = new Sessions()
    const all = [...user('a'), ...events, ...idle].flatMap(([type, properties]) =>
      sessions.take({ type, properties: { sessionID: 'main', ...properties } }),
    )
    expect(all.map(brief)).toEqual(['prompt: a', ...expected])
  })
})
