import { expect, test } from 'vitest'
import { escalateDue } from '#services/human/questions.ts'
import { CLI, listed, world } from '../support/world.ts'

const TEAM = { agents: { lead: {}, nova: { reportsTo: 'Lead' } } }

const open = async (w) => (await w.cli(['answer', '--json'])).json()

async function nextQuestion(w) {
  await expect.poll(() => open(w)).toHaveLength(1)
  return (await open(w))[0]
}

const later = (w) => escalateDue(w.context(() => Date.now() + 120_000))

test('a question is listed with its options, and an answer after the wait arrives as mail', async () => {
  const w = world()
  const nova = await w.agent('nova')
  const { id, text } = await nova.send('human', 'Which day?', { options: ['Mon', 'Tue'], wait_seconds: 0.01 })
  expect(text).toContain('No new mail came')
  expect((await w.cli(['answer'])).stdout).toMatch(
    /nova → human.*\n {2}Which day\?\n *\n {2}1\. Mon\n {2}2\. Tue\n/,
  )
  expect((await w.cli(['status'])).stdout).toContain('1 open question')
  expect((await w.cli(['answer', id, '2'])).code).toBe(0)
  expect((await nova.read()).messages).toMatchObject([{ from: 'human', text: 'Tue', reply_to: id }])
  expect(await open(w)).toEqual([])
})

test('of eight answers at once, one wins', async () => {
  const w = world(listed('nova'))
  const { id } = (await w.cli(['send', 'human', 'Well?', '--from', 'nova', '--json'])).json()
  const results = await Promise.all([...'abcdefgh'].map((text) => w.cli(['answer', id, text])))
  expect(results.map(({ stderr }) => stderr.split(':')[0]).sort()).toEqual([
    '',
    ...Array(7).fill('already_answered'),
  ])
  expect(w.list('mail/nova')).toHaveLength(1)
})

test('a plain reply to the human is no question, and wrong options are refused', async () => {
  const w = world(listed('nova', 'summit'))
  const nova = await w.agent('nova')
  await nova.send('human', 'Done.', {
    reply_to: (await w.cli(['send', 'nova', 'Do it', '--json'])).json().id,
  })
  expect(await open(w)).toEqual([])
  for (const [to, options] of [
    ['summit', ['a']],
    ['human', ['']],
    ['human', Array(11).fill('a')],
    ['human', ['a'.repeat(101)]],
  ]) {
    expect((await nova.send(to, 'Which?', { options })).text).toMatch(/^invalid_argument: .*options/)
  }
  expect((await nova.send('human', 'Which?', { options: Array(10).fill('a'.repeat(100)) })).isError).toBe(
    false,
  )
})

test('ask prints only the answer, and each of two scripts gets its own', async () => {
  const w = world(listed('nova'))
  const asks = ['Ship?', 'Tag?'].map((text) => w.cli(['ask', text, '--option', 'yes', '--option', 'no']))
  await expect.poll(() => open(w)).toHaveLength(2)
  for (const { id, text } of await open(w)) await w.cli(['answer', id, text === 'Ship?' ? '1' : 'later'])
  expect(await Promise.all(asks)).toMatchObject([
    { code: 0, stdout: 'yes\n' },
    { code: 0, stdout: 'later\n' },
  ])
  expect(w.list('mail/script')).toEqual([])
})

test("a script's question is withdrawn when it times out or is interrupted", async () => {
  const w = world()
  const timedOut = await w.cli(['ask', 'Ship?', '--timeout', '0.05', '--json'])
  expect([timedOut.code, timedOut.json().answer]).toEqual([3, null])
  expect((await w.cli(['answer', timedOut.json().id, 'yes'])).stderr).toContain('has stopped waiting')
  const asking = w.spawn(process.execPath, [CLI, 'ask', 'Tag?'])
  await nextQuestion(w)
  asking.child.kill('SIGINT')
  expect([await asking.exited, asking.stdout, await open(w)]).toEqual([[3, null], '', []])
})

test('a question goes first to the agent that the asker reports to, under their guardrails', async () => {
  const w = world(TEAM)
  const [lead, nova] = await w.agents('lead', 'nova')
  const asking = nova.send('human', 'Which day?', { options: ['Mon', 'Tue'], wait_seconds: 50 })
  expect(await lead.pushed(1)).toEqual([
    expect.stringMatching(/^Which day\?\n\n1\. Mon\n2\. Tue\n\n\[nova reports to you/),
  ])
  await lead.send('nova', 'Mon', { reply_to: lead.pushes[0].meta.id })
  expect(await asking).toMatchObject({
    text: expect.stringContaining('You report to lead'),
    messages: [{ from: 'lead', text: 'Mon' }],
  })
  await later(w)
  expect([await open(w), w.json('referred.json').questions]).toEqual([[], []])

  await nova.send('human', 'And the hour?')
  expect(await open(w)).toMatchObject([{ text: 'And the hour?' }])
  expect(lead.pushes).toHaveLength(1)
})

test('with that agent stopped, it goes straight to the human', async () => {
  const w = world(TEAM)
  await (await w.agent('nova')).send('human', 'Which day?')
  expect(await open(w)).toMatchObject([{ text: 'Which day?' }])
})

test('an unanswered question goes on to the human by itself, and then the late answer loses', async () => {
  const w = world({ ...TEAM, escalateAfterSeconds: 1 })
  const lead = await w.agent('lead')
  const asking = w.cli(['ask', 'Which day?', '--from', 'nova', '--option', 'Mon'])
  const { id, options } = await nextQuestion(w)
  expect(options).toEqual(['Mon'])
  await w.cli(['answer', id, '1'])
  expect((await asking).stdout).toBe('Mon\n')
  expect((await lead.send('nova', 'Tue', { reply_to: lead.pushes[0].meta.id })).text).toMatch(
    /^already_answered: human has/,
  )
})

test("it is passed on once, survives its asker, and is closed by that agent's late answer", async () => {
  const w = world(TEAM)
  const [lead, nova] = await w.agents('lead', 'nova')
  const asked = await nova.send('human', 'Which day?')
  await nova.kill()
  await Promise.all([later(w), later(w), later(w)])
  const { id } = await nextQuestion(w)
  await lead.send('nova', 'Tue', { reply_to: asked.id })
  expect(await open(w)).toEqual([])
  expect((await w.cli(['answer', id, 'Mon'])).stderr).toMatch(
    /^already_answered: lead has already answered "Tue"/,
  )
})

test('a pause stops agents writing to agents, outlasts a damaged state file, and leaves the human reachable', async () => {
  const w = world()
  const [nova, summit] = await w.agents('nova', 'summit')
  await w.cli(['pause'])
  w.write('exchanges.json', 'damaged')
  expect((await summit.send('nova', 'hi')).text).toMatch(/^paused: /)
  expect((await w.cli(['status'])).stdout).toContain('Paused: everyone')
  expect((await w.cli(['resume', 'nova'])).stderr).toMatch(/^paused: everyone is paused/)
  await w.cli(['resume'])
  await w.cli(['pause', 'Nova'])
  expect(
    [await nova.send('summit', 'hi'), await nova.send('human', 'why?'), await summit.send('nova', 'hi')].map(
      ({ isError }) => isError,
    ),
  ).toEqual([true, false, false])
  await w.cli(['resume', 'nova'])
  expect((await nova.send('summit', 'hi')).isError).toBe(false)
})

test('ask takes no stray word for its answer, and ends when its question is dismissed', async () => {
  const w = world(listed('nova'))
  const asking = w.cli(['ask', 'Drop the table?', '--from', 'nova'])
  await nextQuestion(w)
  await w.cli(['send', 'nova', 'yes'])
  await w.cli(['inbox', '--mark-read'])
  expect(await asking).toMatchObject({ code: 3, stdout: '' })
})

test('a question skips an agent that would not be allowed to answer it', async () => {
  const w = world(TEAM)
  const [lead, nova] = await w.agents('lead', 'nova')
  await lead.send('nova', 'Here is your task')
  await nova.send('human', 'Which branch?')
  expect(await open(w)).toMatchObject([{ text: 'Which branch?' }])
  expect((await nova.send('lead', 'Done')).isError).toBe(false)
})

test.each([
  ['before', 1],
  ['after', 0],
])(
  'a plain message that the agent wrote %s reading the question leaves %i for the human',
  async (when, count) => {
    const w = world(TEAM)
    const [lead, nova] = await w.agents('lead', 'nova')
    await nova.send('human', 'Which day?')
    if (when === 'after') await lead.read()
    await lead.send('nova', 'Monday at 10')
    await lead.read()
    await later(w)
    expect(await open(w)).toHaveLength(count)
  },
)

test('other mail ends a wait, and is not passed off as the answer', async () => {
  const w = world()
  const [nova, summit] = await w.agents('nova', 'summit')
  const asking = nova.send('human', 'Which day?', { wait_seconds: 50 })
  await nextQuestion(w)
  await summit.send('nova', 'hi')
  expect((await asking).text).toContain('has no answer yet')
})
