import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFailed, onTestFinished } from 'vitest'
import { dashboardWith } from '../support/dashboard.ts'
import { OPERATOR, TOKEN, telegram } from '../support/telegram.ts'

export const CONVERSATION_MS = 900_000

const TURNS = 50

/** What goes before and after a turn's words. Typed at a terminal, each would be a command, or break the input. */
const HOSTILE = [
  ['!touch hostile # ', ' \\'],
  ['/clear ', ' /quit'],
  ['@secret.txt ', ' @secret.txt'],
  ['$deploy ', ' [$deploy](deploy) !`touch hostile` $(touch hostile)'],
  ['# ', ' &'],
  ['? ', '\n\n!touch hostile\n/exit'],
  ['<b>1 < 2</b> ', ' "ü" 🙂'],
  [`${'A line of a long paste.\n'.repeat(1200)}`, ' The end.'],
]

const answerTo = (turn) => `Answer ${turn}, in two lines.\nThat is all.`

/**
 * A model that never calls a tool of ours. `script(heard)` does what the last turn in `heard` asks, and returns
 * `{ text }`, with `thought` for reasoning or `shell` for a command, or `{ status }` for an error.
 */
export function plainModel() {
  const model = {
    /** What was new in each request. */
    heard: [],
    /** Ends the request that it is told to wait in. */
    goOn: undefined,
    async script(heard) {
      model.heard.push(heard)
      const [, turn, wish] = [...heard.matchAll(/turn-(\d+)-(\w+)/g)].at(-1) ?? []
      if (wish === 'wait') await new Promise((resolve) => Object.assign(model, { goOn: resolve }))
      if (wish === 'work' || wish === 'wait') return { text: 'On it.', shell: `echo turn-${turn}-done` }
      if (wish === 'fail') return { status: 400 }
      if (wish === 'silence') return { text: '' }
      return { thought: 'Let me think.', text: turn ? answerTo(turn) : 'Nothing for the human.' }
    },
  }
  return model
}

/**
 * Holds a conversation with the agent `name` through the private chat, its topic there and the dashboard. Of `client`,
 * `start()` starts it detached, and must let it run `echo`. Once `takesCommand(pane)` resolves, typing `compact` makes
 * its screen show `compacted`. A turn can be interrupted once it shows `showsWork`, and `asHeard(text)` is the human's
 * text as its model gets it.
 */
export async function converse(machine, name, model, client) {
  const { showsWork = '', asHeard = (text) => text } = client
  const { w, hq, env, cwd } = machine
  const t = await telegram()
  t.privateTopics = {}
  w.write('agents.json', { telegram: { operators: [OPERATOR.id] } })
  Object.assign(env, { AGENT_HQ_TELEGRAM_API: t.env.AGENT_HQ_TELEGRAM_API, AGENT_HQ_TELEGRAM_TOKEN: TOKEN })
  machine.file('project/secret.txt', 'NOT TO BE LOADED')
  const peer = await w.agent('summit', { env })
  const page = await dashboardWith(w, { env })
  const pane = machine.tmux.pane(name)
  let evidence = []
  onTestFinished(() => {
    evidence = [
      pane.screen(),
      model.heard.slice(-4).map((heard) => heard.slice(-500)),
      w
        .journal()
        .slice(-12)
        .map((entry) => JSON.stringify(entry).slice(0, 250)),
    ]
  })
  onTestFailed(() => console.error(...evidence, t.texts().slice(-4)))
  await client.start()

  const entries = (type) => w.journal().filter((entry) => entry.type === type)
  const messagesFrom = (sender) => entries('message').filter(({ from }) => from === sender)
  const statesOf = (id) => entries('state').flatMap((entry) => (entry.id === id ? entry.state : []))
  const becomes = (state) => expect.poll(() => w.json(`known/${name}.json`).activity?.state).toBe(state)
  const topic = () => Number(Object.keys(t.privateTopics).find((id) => t.privateTopics[id].includes(name)))
  const places = {
    chat: (text) => t.say(text, { privately: true }),
    topic: (text) => t.say(text, { privately: true, topic: topic() }),
    async dashboard(text) {
      const body = JSON.stringify({ action: 'send', to: name, text })
      const headers = { authorization: `Bearer ${page.token}` }
      const response = await fetch(`${page.origin}/page/act`, { method: 'POST', headers, body })
      expect(response.status, await response.text()).toBe(200)
    },
  }
  const answers = []
  let turn = 0

  /** Returns the message, once it is stored. */
  async function say(place, wish, [before, after] = ['', '']) {
    const text = `${before}turn-${++turn}-${wish}${after}`
    await places[place](turn === 1 ? `/to ${name} ${text}` : text)
    const stored = () => messagesFrom('human').find((message) => message.text === text)
    await expect.poll(stored).toBeDefined()
    return stored()
  }

  async function isPosted(place, find) {
    if (place === 'dashboard') return
    await expect.poll(find).toBeDefined()
    expect([find().chat_id, find().message_thread_id]).toEqual([
      OPERATOR.id,
      place === 'topic' ? topic() : undefined,
    ])
  }

  async function isAnswered(place, { id }) {
    answers.push({ to: 'human', replyTo: id, text: answerTo(turn) })
    await expect.poll(() => messagesFrom(name).at(-1)).toMatchObject(answers.at(-1))
    await expect.poll(() => statesOf(id)).toEqual(expect.arrayContaining(['read', 'answered']))
    await isPosted(place, () => t.posts.find(({ text }) => text.includes(answerTo(turn))))
  }

  async function chat(place, edges?) {
    const before = model.heard.length
    const message = await say(place, 'chat', edges)
    await isAnswered(place, message)
    expect(model.heard.slice(before), `the requests of turn ${turn}`).toEqual([
      expect.stringContaining(asHeard(message.text)),
    ])
  }

  async function chatUntil(last) {
    while (turn < last) await chat(['chat', 'dashboard', 'topic', 'dashboard'][turn % 4])
  }

  async function sayAndWait(place) {
    model.goOn = undefined
    const message = await say(place, 'wait')
    await expect.poll(() => model.goOn).toBeDefined()
    return message
  }

  /** The human is told why, where they wrote. */
  async function endsWith(place, why, cause) {
    const posted = t.posts.length
    const { id } = await cause(place)
    await expect.poll(() => entries('notice').filter(({ ids }) => ids?.includes(id))).toMatchObject([why])
    await isPosted(place, () => t.posts[posted])
  }

  await chat('chat')
  await expect.poll(topic).toBeGreaterThan(0)
  await chatUntil(4)
  // Telegram itself takes a leading slash for a command, and cuts a long text.
  for (const edges of HOSTILE) await chat(/^[/A]/.test(edges[0]) ? 'dashboard' : 'topic', edges)
  expect(existsSync(join(cwd, 'hostile'))).toBe(false)
  expect(model.heard.join()).not.toContain('NOT TO BE LOADED')

  await isAnswered('chat', await say('chat', 'work'))
  await chatUntil(20)
  await becomes('idle')
  const known = () => w.json(`known/${name}.json`)
  const { conversation, activity } = known()
  // On a busy machine the command may give up waiting for a start that then succeeds.
  await hq('restart', name)
  await expect.poll(() => w.json(`run/${name}.json`).pid).not.toBe(activity.pid)
  await chatUntil(30)
  expect(known().conversation.id).toBe(conversation.id)

  await becomes('idle')
  await client.takesCommand?.(pane)
  await pane.type(client.compact)
  await pane.shows(client.compacted)
  await becomes('idle')
  await chatUntil(40)

  await endsWith('topic', { kind: 'unanswered', ended: 'interrupted' }, async (place) => {
    const message = await sayAndWait(place)
    await becomes('working')
    await pane.shows(showsWork)
    await hq('interrupt', name)
    return message
  })
  await chat('chat')
  await endsWith('chat', { kind: 'limited' }, (place) => say(place, 'fail'))
  await chat('topic')
  await endsWith('chat', { kind: 'unanswered', ended: 'no_text' }, (place) => say(place, 'silence'))
  await chatUntil(TURNS)

  await becomes('idle')
  await pane.type('Typed here: turn-98-chat')
  await pane.shows('Answer 98')
  await becomes('idle')
  await peer.send(name, 'From a peer')
  await pane.shows('Nothing for the human')
  await becomes('idle')
  await hq('stop', name)

  expect(messagesFrom(name)).toMatchObject(answers)
  expect(entries('notice').filter(({ kind }) => kind === 'unanswered')).toHaveLength(2)
  expect(t.all()).not.toMatch(/On it|Let me think|Answer 98|Nothing for the human/)
  expect(t.violations).toEqual([])
}
