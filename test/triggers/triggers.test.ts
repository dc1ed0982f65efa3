import { existsSync } from 'node:fs'
import { expect, test } from 'vitest'
import { CLI, httpServer, listed, WIDE, world } from '../support/world.ts'

async function webhook(answer = () => 200) {
  const bodies = []
  const { port } = await httpServer((_, response, body) => {
    bodies.push(JSON.parse(body))
    response.writeHead(answer(bodies.at(-1), bodies)).end()
  })
  return { bodies, url: `http://127.0.0.1:${port}/SECRET` }
}

const append = (file) => ['sh', '-c', `cat >> ${file}; echo >> ${file}`]
const lines = (w, file) => (existsSync(w.path(file)) ? w.read(file).split('\n').filter(Boolean) : [])

test('a command runs once for each matching event across all agents, with the text on stdin', async () => {
  const w = world({
    ...WIDE,
    triggers: [{ from: 'Nova', contains: 'run', format: 'text', command: append('out') }],
  })
  const [nova, summit] = await w.agents('nova', 'summit', 'atlas')
  const text = 'run $(touch pwned); `touch pwned`'
  await nova.send('summit', text)
  await summit.send('nova', 'run, from another')
  await nova.send('summit', 'other words')
  await nova.send('human', 'RUN last')
  await expect.poll(() => lines(w, 'out')).toEqual([text, 'RUN last'])
  expect(w.list('.')).not.toContain('pwned')
})

test('it catches up after a time with no agent, and one added later starts from then', async () => {
  const first = { format: 'text', command: append('first') }
  const w = world({ ...listed('nova'), triggers: [first] })
  await (await w.agent('nova')).stop()
  await w.cli(['send', 'nova', 'one'])
  await w.agent('nova')
  await expect.poll(() => lines(w, 'first')).toEqual(['one'])
  w.write('agents.json', {
    ...listed('nova'),
    triggers: [{ format: 'text', command: append('second') }, first],
  })
  await expect.poll(() => w.list('observers').filter((file) => file.endsWith('.json'))).toHaveLength(2)
  await w.cli(['send', 'nova', 'two'])
  await expect.poll(() => [lines(w, 'first'), lines(w, 'second')]).toEqual([['one', 'two'], ['two']])
})

test('a command that is running when its agent is killed is not run again', async () => {
  const command = ['sh', '-c', 'cat >> out; echo >> out; [ -e killed ] || { touch killed; kill -9 $PPID; }']
  const w = world({ triggers: [{ format: 'text', command }] })
  const [nova] = [await w.agent('nova'), await w.agent('summit')]
  await w.cli(['send', 'summit', 'one'])
  await nova.process.exited
  await w.cli(['send', 'summit', 'two'])
  await expect.poll(() => lines(w, 'out')).toEqual(['one', 'two'])
})

test("webhooks get plain JSON, or Slack's or Discord's shape with mentions made harmless", async () => {
  const [json, slack, discord] = [await webhook(), await webhook(), await webhook()]
  const w = world({
    triggers: [
      { on: ['question', 'lock'], url: json.url },
      { to: 'summit', url: slack.url, format: 'Slack' },
      { to: 'summit', url: discord.url, format: 'discord' },
    ],
  })
  const [nova] = await w.agents('nova', 'summit')
  await nova.send('summit', `<!channel> @everyone & ${'x'.repeat(3000)}`)
  for (let i = 0; i < 2; i++) await nova.send('summit', 'refused')
  const { id } = await nova.send('human', 'help?')
  await expect
    .poll(() => json.bodies)
    .toMatchObject([
      { type: 'lock', code: 'awaiting_reply' },
      { type: 'message', id, from: 'nova', text: 'help?' },
    ])
  await expect
    .poll(() => slack.bodies)
    .toMatchObject([
      { text: expect.stringMatching(/^\[nova → summit\]\n&lt;!channel&gt; @everyone &amp; x/) },
    ])
  await expect.poll(() => discord.bodies).toMatchObject([{ allowed_mentions: { parse: [] } }])
  expect(discord.bodies[0].content).toHaveLength(2000)
})

test('a failure is tried three times at most, a refusal once, and the next event still fires', async () => {
  const hook = await webhook(
    ({ text }, all) => ({ flaky: all.length === 1 ? 503 : 200, broken: 500, refused: 404 })[text] ?? 200,
  )
  const w = world({ triggers: [{ name: 'alerts', url: hook.url }] })
  await w.agent('nova')
  for (const text of ['flaky', 'broken', 'refused', 'fine']) await w.cli(['send', 'nova', text])
  await expect
    .poll(() => hook.bodies.map(({ text }) => text))
    .toEqual(['flaky', 'flaky', 'broken', 'broken', 'broken', 'refused', 'fine'])
  const { stdout } = await w.cli(['log'])
  expect(stdout.match(/trigger alerts gave up.*/g)).toEqual([
    expect.stringContaining('500'),
    expect.stringContaining('404'),
  ])
  expect(stdout).not.toContain('SECRET')
})

test('a trigger that sends speaks as an agent, so it cannot loop, even on its own messages and refusals', async () => {
  const command = ['sh', '-c', '"$0" "$1" send nova echo; cat >> out', process.execPath, CLI]
  const w = world({
    ...listed('nova'),
    guardrails: { cooldownSeconds: 0, sendsPerHour: 3 },
    triggers: [{ name: 'echo', on: ['message', 'refusal', 'pause'], command }],
  })
  const nova = await w.agent('nova')
  const fired = () => lines(w, 'out').map((line) => JSON.parse(line).type)
  await w.cli(['send', 'nova', 'start'])
  await expect.poll(() => w.journal().some(({ code }) => code === 'budget')).toBe(true)
  // Events fire in order, so by this one the refusal before it has been passed over.
  await w.cli(['pause', 'nova'])
  await expect.poll(fired).toEqual(['message', 'message', 'message', 'message', 'pause'])
  expect(nova.pushes.map(({ meta }) => meta.from)).toEqual(['human', 'echo', 'echo', 'echo'])
})

test.each([
  [{ triggers: [{}] }, /needs one of "command" and "url"/],
  [{ triggers: [{ command: 'notify-send hi' }] }, /Give its words as a list/],
  [{ triggers: [{ url: 'file:///x' }] }, /must be an http or https URL/],
  [{ triggers: [{ name: 'Human', command: ['x'] }] }, /"human" is reserved/],
  [{ triggers: [{ on: ['mesage'], command: ['x'] }] }, /must be one of message, question/],
  [
    { agents: { nova: { reportsTo: 'laed' }, lead: {} } },
    /reports to laed, who is not listed\. Did you mean "lead"/,
  ],
  [{ agents: { nova: { reportsTo: 'nova' } } }, /reports to itself/],
])('%j is reported as a mistake', (registry, problem) => {
  expect(() => world(registry).context().config()).toThrow(problem)
})
