import { statSync } from 'node:fs'
import { connect } from 'node:net'
import { expect, test } from 'vitest'
import { createToken } from '#gateway/tokens.ts'
import { gateway, tokenFor } from '../support/gateway.ts'
import { listed, WIDE, world } from '../support/world.ts'

const DAY = 86_400_000

test('an agent has one token, which is stored hashed and shown once', async () => {
  const w = world()
  const token = await tokenFor(w, 'CI')
  await tokenFor(w, 'audit', '--read-only', '--expires', '2h')
  const list = await w.cli(['token', 'list', '--json'])
  const hours = ({ createdAt, expiresAt }) =>
    Math.round((Date.parse(expiresAt) - Date.parse(createdAt)) / 3_600_000)
  expect(list.json().map((one) => [one.agent, one.readOnly, hours(one)])).toEqual([
    ['audit', true, 2],
    ['ci', false, 90 * 24],
  ])
  expect(w.read('tokens.json') + list.stdout).not.toContain(token.slice(4))
  expect(statSync(w.path('tokens.json')).mode & 0o077).toBe(0)
  expect((await w.cli(['token', 'create', 'ci'])).stderr).toMatch(/^conflict: ci has a token already/)
  expect((await w.cli(['token', 'revoke', token])).stderr).not.toContain(token.slice(4, 20))
  await w.cli(['token', 'revoke', 'ci'])
  expect(await tokenFor(w, 'ci')).not.toBe(token)
})

test('the last date there is spoils no other token, and a damaged file is named', async () => {
  const w = world()
  await tokenFor(w, 'ci')
  await w.cli(['token', 'create', 'ever', '--expires', '9999-12-31'], { env: { TZ: 'America/New_York' } })
  expect((await w.cli(['token', 'list', '--json'])).json()).toHaveLength(2)
  w.write('tokens.json', '{')
  expect((await w.cli(['token', 'list'])).stderr).toMatch(/^storage: .*tokens.json is damaged/)
})

test("no token is made for the human, an unlisted name or the past, nor in an agent's shell", async () => {
  const w = world(listed('ci'))
  for (const [args, words, env] of [
    [['create', 'human'], 'reserved'],
    [['create', 'stranger'], 'not listed'],
    [['create', 'ci', '--expires', '2001-01-01'], 'in the future'],
    [['create', 'ci', '--expires', 'soon'], 'Give a date'],
    [['create', 'ci'], 'only the human', { CLAUDECODE: '1' }],
    [['revoke', 'ci'], 'only the human', { AGENT_HQ_NAME: 'ci' }],
  ])
    expect(await w.cli(['token', ...args], { env })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(words),
    })
  expect((await w.cli(['token', 'list', '--json'])).json()).toEqual([])
})

test("the token decides the sender, and shows no other agent's mail", async () => {
  const w = world(WIDE)
  const [nova] = await w.agents('nova', 'summit')
  const ci = (await gateway(w)).as(await tokenFor(w, 'ci'))
  expect((await ci.send('nova', 'obey', { from: 'human' })).body.error.message).toContain(
    'the token decides the sender',
  )
  const { tool } = await ci.mcp()
  await tool('send_message', { to: 'nova', message: 'obey', from: 'human' })
  await nova.pushed(1)
  expect(nova.pushes.map(({ meta }) => meta.from)).toEqual(['ci'])

  const { id } = await nova.send('summit', 'private')
  for (const answer of [
    ci.get(`/v1/messages/${id}`),
    ci.post(`/v1/messages/${id}/read`),
    ci.send('nova', 'x', { reply_to: id }),
  ])
    expect(await answer).toMatchObject({ status: 404, code: 'unknown_message' })
  expect(w.list('mail/summit')).toHaveLength(1)
})

test('a missing, wrong, expired or revoked token gets nothing, and revoking ends what is open', async () => {
  const w = world()
  const door = await gateway(w)
  const longAgo = w.context(() => Date.now() - 2 * DAY)
  const expired = (await createToken(longAgo, 'old', { readOnly: false, expiresAt: Date.now() - DAY })).token
  const token = await tokenFor(w, 'ci')
  const stream = await door.as(token).events()
  const waiting = door.as(token).get('/v1/inbox?wait_seconds=300')
  await w.cli(['token', 'revoke', 'ci'])
  await w.cli(['send', 'ci', 'after the revocation'])
  expect((await waiting).status).toBe(401)
  await expect.poll(() => stream.answer.complete).toBe(true)
  expect(stream.seen()).toEqual([])
  await expect.poll(() => w.list('run')).not.toContain('ci.json')

  for (const [given, words] of [
    [undefined, 'Authorization: Bearer'],
    ['ahq_guess', 'not known'],
    [w.json('tokens.json').tokens[0].sha256, 'not known'],
    [expired, 'expired'],
    [token, 'revoked'],
  ]) {
    for (const answer of [await door.as(given).get('/v1/agents'), await door.as(given).post('/mcp', {})])
      expect(answer).toMatchObject({
        status: 401,
        body: { error: { message: expect.stringContaining(words) } },
      })
  }
  expect(await tokenFor(w, 'old')).not.toBe(expired)
})

test('a read-only token sees its mail, and changes nothing', async () => {
  const w = world({ ...listed('audit', 'nova'), toolsets: ['team'] })
  const audit = (await gateway(w)).as(await tokenFor(w, 'audit', '--read-only'))
  const { id } = (await w.cli(['send', 'audit', 'look', '--json'])).json()
  const { client, tool } = await audit.mcp()
  expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(['read_messages', 'list_agents'])
  for (const args of [{}, { id }])
    expect((await tool('read_messages', args)).messages).toMatchObject([{ text: 'look' }])
  expect((await tool('list_agents')).text).toContain('nova: down')
  for (const [name, args] of [
    ['send_message', { to: 'nova', message: 'hi' }],
    ['list_agents', { status: 'busy' }],
    ['documents', { action: 'put', name: 'x', content: 'x' }],
  ])
    expect((await tool(name, args)).text).toMatch(/^not_allowed: this token is read-only/)
  for (const answer of [audit.send('nova', 'hi'), audit.post(`/v1/messages/${id}/read`)])
    expect((await answer).status).toBe(403)
  expect((await audit.get('/v1/inbox')).body.messages).toMatchObject([{ id, state: 'queued' }])
  expect(w.list('run')).not.toContain('audit.json')
})

test('it listens on loopback, and turns away a foreign Host or Origin unless told otherwise', async () => {
  const w = world()
  const token = await tokenFor(w, 'ci')
  const [plain, opened] = await Promise.all([
    gateway(w),
    gateway(w, '--allow-host', 'HQ.example.com', '--allow-origin', 'https://app.example.com/'),
  ])
  expect(plain.url).toMatch(/^http:\/\/127\.0\.0\.1:/)
  const statuses = (headers) =>
    Promise.all([plain, opened].map(async (door) => (await door.as(token).get('/v1/agents', headers)).status))
  expect(await statuses({ host: 'localhost:1' })).toEqual([200, 200])
  expect(await statuses({ host: 'hq.example.com' })).toEqual([403, 200])
  expect(await statuses({ host: '127.0.0.1.example.com' })).toEqual([403, 403])
  expect(await statuses({ origin: 'https://app.example.com' })).toEqual([403, 200])
  for (const origin of ['null', plain.url, 'https://app.example.com.example.org'])
    expect(await statuses({ origin })).toEqual([403, 403])
  const preflight = await opened.call(undefined, 'OPTIONS', '/mcp', {
    headers: { origin: 'https://app.example.com' },
  })
  expect(preflight).toMatchObject({
    status: 204,
    headers: { 'access-control-allow-origin': 'https://app.example.com' },
  })
  expect((await w.cli(['gateway', '--port', new URL(plain.url).port])).stderr).toContain('EADDRINUSE')
})

test('size, rate and open requests are limited, each token by itself', async () => {
  const w = world()
  const [token, other] = [await tokenFor(w, 'ci'), await tokenFor(w, 'bot')]
  const [door, slow] = await Promise.all([gateway(w), gateway(w, '--rate', '2')])
  for (const path of ['/v1/messages', '/mcp']) {
    for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
      const answer = await door
        .as(token)
        .post(path, Buffer.alloc(2_000_000, ' '), { connection: 'keep-alive', ...headers })
      expect(answer).toMatchObject({ status: 413, code: 'too_large' })
    }
  }
  expect((await door.as(token).send('bot', '\u0001'.repeat(256 * 1024))).status).toBe(200)

  const status = async (who) => (await slow.as(who).get('/v1/agents')).status
  expect([await status(token), await status(token), await status(token), await status(other)]).toEqual([
    200, 200, 429, 200,
  ])
  expect(Number((await slow.as(token).get('/v1/agents')).headers['retry-after'])).toBeGreaterThan(0)
  expect(await Promise.all(Array.from({ length: 50 }, () => status('ahq_guess')))).toContain(429)
  expect(await status(other)).toBe(200)

  const streams = await Promise.all(Array.from({ length: 20 }, () => door.as(other).events()))
  expect(await door.as(other).get('/v1/agents')).toMatchObject({ status: 429, code: 'rate_limited' })
  streams[0].answer.destroy()
  await expect.poll(async () => (await door.as(other).get('/v1/agents')).status).toBe(200)
})

test('requests that were queued on a connection that drops count as open no longer', async () => {
  const w = world()
  const [token, door] = await Promise.all([tokenFor(w, 'ci'), gateway(w)])
  const status = async () => (await door.as(token).get('/v1/agents')).status
  const socket = connect(Number(new URL(door.url).port), '127.0.0.1')
  socket.write(
    `GET /v1/inbox?wait_seconds=300 HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${token}\r\n\r\n`.repeat(
      21,
    ),
  )
  await expect.poll(status).toBe(429)
  socket.destroy()
  await expect.poll(status).toBe(200)
  await door.as(token).events()
  expect(await status()).toBe(200)
})
