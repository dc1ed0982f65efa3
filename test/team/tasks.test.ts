import { expect, test } from 'vitest'
import { send } from '#services/mail/send.ts'
import { tasks } from '#team/tasks/tasks.ts'
import { act, teamWorld } from '../support/team.ts'
import { listed } from '../support/world.ts'

const idIn = (text) => /^task (t\w+)/.exec(text)[1]

function clocked() {
  const w = teamWorld(listed('lead', 'ada'))
  const time = { now: Date.now() }
  const context = w.context(() => time.now)
  const as = (name, action, more = {}) =>
    tasks.run({ action, ...more }, { context, name, folder: w.dir, env: {} }).then(
      ({ text }) => text,
      ({ refusal }) => refusal.refused,
    )
  return { w, time, context, as }
}

test('finishing is the reply however late, once, and only by the owner', async () => {
  const { w, time, context, as } = clocked()
  const id = idIn(await as('lead', 'assign', { to: 'ada', title: 'Slow', deadline: '2h' }))
  expect(await as('lead', 'assign', { to: 'ada', title: 'Another' })).toBe('awaiting_reply')
  time.now += 3 * 3_600_000
  expect(await as('lead', 'list')).toMatch(/^t\w+ \(open, overdue\) lead → ada: "Slow"\.$/)
  expect([
    await as('lead', 'finish', { id, note: 'x' }),
    await as('ada', 'finish', { id, note: 'Done' }),
    await as('ada', 'finish', { id, note: 'Again' }),
  ]).toEqual(['not_allowed', expect.stringContaining('is finished. queued'), 'conflict'])
  expect((await send(context, { from: 'lead', to: 'ada', text: 'Thanks' })).refused).toBe('cooldown')
  expect([w.list('mail/lead').length, w.list('mail/ada').length]).toEqual([1, 0])
})

test('a result gets through a locked pair, but not a pause, and the task then stays open', async () => {
  const { w, context, as } = clocked()
  const id = idIn(await as('lead', 'assign', { to: 'ada', title: 'Work' }))
  await send(context, { from: 'ada', to: 'lead', text: 'On it' })
  await w.cli(['pause'])
  expect(await as('ada', 'finish', { id, note: 'Done' })).toBe('paused')
  await w.cli(['resume'])
  expect(await as('ada', 'finish', { id, note: 'Done' })).toContain('is finished. queued')
})

test('a cancelled task tells its owner at the next update', async () => {
  const { as } = clocked()
  const id = idIn(await as('lead', 'assign', { to: 'ada', title: 'Work' }))
  expect([
    await as('ada', 'cancel', { id }),
    await as('lead', 'cancel', { id }),
    await as('ada', 'update', { id, note: 'x' }),
  ]).toEqual(['not_allowed', expect.stringContaining('learns at its next update'), 'conflict'])
  expect([
    await as('ada', 'update', { id: '../x', note: 'x' }),
    await as('lead', 'assign', { to: 'ada', title: 'x', deadline: 'soon' }),
  ]).toEqual(['not_found', 'invalid_argument'])
})

test('escalating goes to reportsTo, who may answer once, and to the human once that pair is locked', async () => {
  const w = teamWorld({ agents: { lead: {}, ada: { reportsTo: 'lead' } } })
  const [lead, ada] = await w.agents('lead', 'ada')
  const id = idIn(await act(lead, 'tasks', 'assign', { to: 'ada', title: 'Work' }))
  expect(await act(ada, 'tasks', 'escalate', { id, note: 'No access' })).toContain('is escalated to lead')
  expect(await act(ada, 'tasks', 'escalate', { id, note: 'Still none' })).toContain('is escalated to human')
  expect((await lead.send('ada', 'Try now', { reply_to: lead.pushes[0].meta.id })).text).toMatch(/^pushed/)
  expect((await lead.send('ada', 'And again', { reply_to: lead.pushes[0].meta.id })).text).toMatch(
    /^cooldown/,
  )
  expect(await lead.pushed(1)).toEqual([expect.stringContaining('No access')])
  expect((await w.cli(['answer'])).stdout).toContain('Still none')
})

test('a task goes only to an agent that has the tools to finish it', async () => {
  const w = teamWorld({ agents: { lead: {}, plain: { roles: ['x'], toolsets: [] }, ada: { roles: ['x'] } } })
  const lead = await w.agent('lead')
  expect(await act(lead, 'tasks', 'assign', { to: 'plain', title: 'Work' })).toMatch(
    /^not_allowed: plain does not have/,
  )
  expect(await act(lead, 'tasks', 'assign', { to: 'role:x', title: 'Work' })).toContain("is ada's")
})
