import { describe, expect, test } from 'vitest'
import { callProof, PROOF_HEADER } from '#transport/protocol.ts'
import { byHand } from '../support/client.ts'
import { dashboard } from '../support/dashboard.ts'
import { gateway, tokenFor } from '../support/gateway.ts'
import { CLI, WIDE, world } from '../support/world.ts'

const REGISTRY = { ...WIDE, toolsets: ['team'], agents: { ci: {}, nova: {} } }
const SMALL_HEAP = { NODE_OPTIONS: '--max-old-space-size=512' }

const rpc = (id, method, params?) => ({ jsonrpc: '2.0', id, method, params })
const call = (id, name, args?) => rpc(id, 'tools/call', { name, arguments: args })
const nested = (levels) => '['.repeat(levels) + ']'.repeat(levels)
const byId = (answers) => Object.fromEntries(answers.map((answer) => [answer.id, answer]))

/** A send whose own id comes last, after an argument that is also called `id`. */
const sendWith = (data) =>
  `{"jsonrpc":"2.0","method":"tools/call","params":{"name":"send_message","arguments":{"id":99,"to":"nova","message":"hi","data":${data}}},"id":"a b"}`

function smallWorld() {
  const w = world(REGISTRY)
  const { spawn } = w
  w.spawn = (command, args, options = {}) =>
    spawn(command, args, { ...options, env: { ...SMALL_HEAP, ...options.env } })
  return w
}

/** Each gives a function that sends one body and resolves to the next answer. */
const DOORS = {
  async stdio(w) {
    const started = w.spawn(process.execPath, [CLI], { env: { AGENT_HQ_NAME: 'ci' } })
    const wire = byHand(started)
    await wire.initialize()
    const answers = () => wire.lines().filter(({ method }) => !method)
    return async (body) => {
      const count = answers().length
      started.child.stdin.write(`${typeof body === 'string' ? body : JSON.stringify(body)}\n`)
      await expect.poll(() => answers().length).toBeGreaterThan(count)
      return answers()[count]
    }
  },
  async gateway(w) {
    const token = await tokenFor(w, 'ci')
    const ci = (await gateway(w)).as(token)
    return async (body) => (await ci.post('/mcp', body)).body
  },
}

describe.each(Object.keys(DOORS))('over %s', (door) => {
  test('JSON that is too deep, wide or large is refused under its id, on a small heap', async () => {
    const w = smallWorld()
    const ask = await DOORS[door](w)
    for (const [data, cause] of [
      [`{"a":${nested(64)}}`, '64 levels'],
      [`{"a":${nested(10_000_000)}}`, '64 levels'],
      [JSON.stringify(`{"a":${nested(10_000_000)}}`), '64 levels'],
      [`{"a":[${'[],'.repeat(7_000_000)}1]}`, '200000 values'],
      [`"${'x'.repeat(70_000_000)}"`, '256 KiB'],
    ])
      expect(await ask(sendWith(data))).toMatchObject({
        id: 'a b',
        result: {
          isError: true,
          content: expect.arrayContaining([
            expect.objectContaining({ text: expect.stringMatching(`^too_large: .*${cause}`) }),
          ]),
        },
      })
    expect(w.list('mail/nova')).toEqual([])
    expect(await ask(`[${sendWith(nested(100))},${JSON.stringify(rpc(2, 'ping'))}]`)).toMatchObject([
      { id: 'a b' },
      { id: 2, error: { code: -32600 } },
    ])
    const [deepest] = await ask(`[${sendWith(`{"a":${nested(63)}}`)}]`)
    expect(deepest.result.content[0].text).toMatch(/^queued/)
  })

  test('a request that is wrong runs nothing, and is answered', async () => {
    const w = world(REGISTRY)
    await w.cli(['send', 'ci', 'for you'])
    const ask = await DOORS[door](w)
    for (const args of ['text', '', 5, false, [], ['x']])
      expect(await ask(call(1, 'read_messages', args))).toMatchObject({ id: 1, error: { code: -32602 } })
    expect(await ask(rpc(2, 'tools/list', 'x'))).toMatchObject({ id: 2, error: { code: -32600 } })
    expect(await ask('{"id":3,"method":"ping",')).toMatchObject({ id: 3, error: { code: -32700 } })
    expect((await ask(call(4, 'read_messages', null))).result.content[0].text).toContain('for you')
  })

  test('a batch gets one list, with an answer for each request', async () => {
    const w = world(REGISTRY)
    await w.cli(['send', 'ci', 'for you'])
    const ask = await DOORS[door](w)
    const answers = await ask([
      call(1, 'read_messages'),
      rpc('two', 'tools/list'),
      rpc(undefined, 'notifications/roots/list_changed'),
      rpc(3, 'no/such'),
      call(4, 'list_agents', 'x'),
      7,
    ])
    expect(answers).toHaveLength(5)
    expect(byId(answers)).toMatchObject({
      1: {
        result: {
          content: expect.arrayContaining([
            expect.objectContaining({ text: expect.stringContaining('for you') }),
          ]),
        },
      },
      two: { result: { tools: expect.any(Array) } },
      3: { error: { code: -32601 } },
      4: { error: { code: -32602 } },
      null: { error: { code: -32600 } },
    })
    await expect.poll(() => w.list('mail/ci')).toEqual([])
  })

  test('a cancelled call does not hold up its batch', async () => {
    const ask = await DOORS[door](world(REGISTRY))
    const cancel = rpc(undefined, 'notifications/cancelled', { requestId: 1 })
    const answers = await ask([call(1, 'read_messages', { wait_seconds: 50 }), rpc(2, 'ping'), cancel])
    expect(answers).toEqual([{ jsonrpc: '2.0', id: 2, result: {} }])
  })

  test('a batch holds 1 to 50 messages, and no id twice', async () => {
    const ask = await DOORS[door](world(REGISTRY))
    const pings = (ids) => ask([...ids].map((id) => rpc(id, 'ping')))
    const refused = (answers) => answers.map(({ error }) => error !== undefined)
    expect(refused(await pings(Array(50).keys()))).toEqual(Array(50).fill(false))
    expect(refused(await pings(Array(51).keys()))).toEqual(Array(51).fill(true))
    expect(refused(await pings([1, 1]))).toEqual([true, true])
    expect(await pings([])).toMatchObject({ id: null, error: { code: -32600 } })
  })
})

test('mail in a batch that never left stays unread', async () => {
  const w = world(REGISTRY)
  await w.cli(['send', 'ci', 'for you'])
  const token = await tokenFor(w, 'ci')
  const door = await gateway(w)
  const body = [
    call(1, 'read_messages'),
    call(2, 'send_message', { to: 'nova', message: 'hi', wait_seconds: 50 }),
  ]
  const waiting = door.open(token, 'POST', '/mcp', { body })
  waiting.catch(() => {})
  await expect.poll(() => w.list('mail/nova')).toHaveLength(1)
  waiting.hangUp()
  await expect.poll(async () => (await door.as(token).get('/v1/inbox')).body.unread).toBe(1)
})

test('each message in a batch counts against the rate limit, and notifications alone get no body', async () => {
  const w = world(REGISTRY)
  const token = await tokenFor(w, 'ci', '--read-only')
  const ci = (await gateway(w, '--rate', '4')).as(token)
  expect((await ci.post('/mcp', [rpc(undefined, 'notifications/initialized')])).status).toBe(202)
  const batch = [call(1, 'list_agents', {}), call(2, 'read_messages', 'x')]
  expect(byId((await ci.post('/mcp', batch)).body)).toMatchObject({ 1: { result: {} }, 2: { error: {} } })
  expect((await ci.post('/mcp', batch)).status).toBe(429)
})

test('REST, the dashboard and the peer listener refuse deep JSON', async () => {
  const w = world(REGISTRY)
  const [token] = await Promise.all([tokenFor(w, 'ci'), w.agent('nova')])
  const body = `{"options":${nested(500_000)}}`
  expect(await (await gateway(w)).as(token).post('/v1/messages', body)).toMatchObject({
    status: 413,
    code: 'too_large',
  })
  const page = await dashboard(w)
  const acted = await fetch(`${page.origin}/page/act?token=${page.token}`, { method: 'POST', body })
  expect(await acted.text()).toMatch(/^too_large: .*64 levels/)
  const { port, secret } = w.context().presences.live('nova')
  const headers = { [PROOF_HEADER]: callProof(secret, body) }
  expect((await fetch(`http://127.0.0.1:${port}/message`, { method: 'POST', headers, body })).status).toBe(
    400,
  )
})
