import { once } from 'node:events'
import { request } from 'node:http'
import { expect, test } from 'vitest'
import { dashboard } from '../support/dashboard.ts'
import { httpServer, listed, world } from '../support/world.ts'

const SEND = JSON.stringify({ action: 'send', to: 'nova', text: 'hi' })

async function call({ origin }, path, token, { body, ...headers } = {}) {
  const options = {
    method: body ? 'POST' : 'GET',
    headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
    agent: false,
  }
  const [response] = await once(request(origin + path, options).end(body), 'response')
  return { status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() }
}

test('every route needs the token, and refuses a foreign Host or Origin', async () => {
  const w = world(listed('nova'))
  const d = await dashboard(w)
  for (const [path, body] of [['/'], ['/metrics'], ['/page/messages'], ['/page/live'], ['/page/act', SEND]]) {
    const attempts = [
      call(d, path, undefined, { body }),
      call(d, path, 'x'.repeat(32), { body }),
      call(d, path, d.token, { body, host: 'rebound.example' }),
      call(d, path, d.token, { body, origin: 'http://127.0.0.1:1' }),
    ]
    expect((await Promise.all(attempts)).map(({ status }) => status)).toEqual([401, 401, 403, 403])
  }
  expect(w.journal()).toEqual([])
  expect(await call(d, '/page/act', d.token, { body: SEND, origin: d.origin })).toMatchObject({
    status: 200,
    text: expect.stringMatching(/^queued/),
  })
  for (const [body, problem] of [
    ['{', /^invalid_argument/],
    [' '.repeat(2_000_000), /^too_large/],
  ]) {
    expect(await call(d, '/page/act', d.token, { body })).toMatchObject({
      status: 400,
      text: expect.stringMatching(problem),
    })
  }
})

test('a read-only dashboard allows nothing, and neither does its token on another', async () => {
  const w = world(listed('nova'))
  const [full, readOnly] = [await dashboard(w), await dashboard(w, '--read-only')]
  expect(readOnly.token).toBe(full.metricsToken)
  for (const [d, token] of [
    [readOnly, readOnly.token],
    [readOnly, full.token],
    [full, readOnly.token],
  ]) {
    expect((await call(d, '/', token)).status).toBe(200)
    expect((await call(d, '/page/act', token, { body: SEND })).status).toBe(403)
  }
  expect(w.journal()).toEqual([])
})

test('/metrics counts messages and refusals, and shows what waits', async () => {
  const w = world(listed('nova', 'summit'))
  const [nova, d] = await Promise.all([w.agent('nova'), dashboard(w)])
  for (const to of ['summit', 'summit', 'human']) await nova.send(to, 'hi')
  const lines = (await call(d, '/metrics', d.metricsToken)).text.trimEnd().split('\n')
  for (const line of lines)
    expect(line).toMatch(/^(# (HELP|TYPE) agent_hq_\w+ .+|agent_hq_\w+(\{(\w+="[^"]*",?)+\})? \d+)$/)
  expect(lines).toEqual(
    expect.arrayContaining([
      'agent_hq_messages_total{from="nova",to="summit"} 1',
      'agent_hq_refusals_total{code="awaiting_reply"} 1',
      'agent_hq_agent_up{agent="nova"} 1',
      'agent_hq_agent_up{agent="summit"} 0',
      'agent_hq_unread_messages{agent="summit"} 1',
      'agent_hq_exchanges{state="awaiting_reply"} 1',
      'agent_hq_open_questions 1',
      'agent_hq_ceiling_messages_per_hour 60',
    ]),
  )
})

test('a port that is taken is reported', async () => {
  const { port } = await httpServer(() => {})
  expect(await world().cli(['dashboard', '--port', String(port)])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--port'),
  })
})
