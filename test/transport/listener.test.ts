import { once } from 'node:events'
import { request } from 'node:http'
import { connect } from 'node:net'
import { expect, test } from 'vitest'
import { MAX_ENCODED_MESSAGE_BYTES } from '#core/limits.ts'
import { callProof, PROOF_HEADER } from '#transport/protocol.ts'
import { httpServer, WIDE, world } from '../support/world.ts'

/** POSTs to an agent, signed with its secret unless the headers say otherwise. */
async function post({ port, secret }, body, headers = {}) {
  const all = Object.entries({ [PROOF_HEADER]: callProof(secret, body), ...headers }).filter(
    ([, value]) => value,
  )
  const call = request({
    host: '127.0.0.1',
    port,
    method: 'POST',
    path: '/message',
    headers: Object.fromEntries(all),
    agent: false,
  })
  // A length that is only announced must be refused before any of the body is read.
  if (headers['content-length']) call.flushHeaders()
  else call.end(body)
  const [response] = await once(call, 'response')
  call.on('error', () => {}).destroy()
  return response.statusCode
}

test('the listener refuses a caller without the secret, a foreign Host or Origin, and an oversized body', async () => {
  const w = world()
  const nova = await w.agent('nova')
  const run = w.json('run/nova.json')
  expect(await post(run, '{}')).toBe(200)
  expect(await post(run, '{}', { [PROOF_HEADER]: undefined })).toBe(401)
  expect(await post({ ...run, secret: 'guess' }, '{}')).toBe(401)
  expect(await post(run, '{}', { host: `rebound.example:${run.port}` })).toBe(403)
  expect(await post(run, '{}', { origin: 'https://page.example' })).toBe(403)
  expect(await post(run, '{}', { origin: 'null' })).toBe(403)
  expect(await post(run, '', { 'content-length': MAX_ENCODED_MESSAGE_BYTES + 1 })).toBe(413)
  expect(await post(run, ' '.repeat(MAX_ENCODED_MESSAGE_BYTES + 1), { 'transfer-encoding': 'chunked' })).toBe(
    413,
  )
  expect(await post(run, '{}'.padEnd(MAX_ENCODED_MESSAGE_BYTES))).toBe(200)
  expect(await post(run, '{"delivery":1}')).toBe(400)
  expect((await nova.read()).texts).toEqual([])
})

test('a caller that stalls half-way holds up nobody', async () => {
  const w = world()
  await w.agent('nova')
  const { port } = w.json('run/nova.json')
  const socket = connect(port, '127.0.0.1').on('error', () => {})
  socket.write(
    `POST /message HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\n${PROOF_HEADER}: x\r\nContent-Length: 99\r\n\r\n{`,
  )
  expect((await w.cli(['send', 'nova', 'hi'])).stdout).toMatch(/^pushed /)
  socket.destroy()
})

test('a call that is repeated after its message was read does not bring it back', async () => {
  const w = world()
  const [nova, summit] = await w.agents('nova', 'summit')
  await nova.send('summit', 'once')
  const [message] = (await summit.read()).messages
  const body = JSON.stringify({ delivery: { message, pid: nova.process.child.pid } })
  expect(await post(w.json('run/summit.json'), body)).toBe(200)
  expect((await summit.read()).texts).toEqual([])
  expect(summit.pushes).toHaveLength(1)
})

test("a stranger on a peer's port learns no secret, and its answer is not a delivery", async () => {
  const w = world(WIDE)
  const [nova, summit] = await w.agents('nova', 'summit')
  const run = w.json('run/summit.json')
  await summit.kill()
  const heard = []
  const stranger = await httpServer((call, response, body) => {
    heard.push(JSON.stringify(call.headers) + body)
    response.setHeader(PROOF_HEADER, call.headers[PROOF_HEADER]).end('{"state":"pushed"}')
  })
  w.write('run/summit.json', { version: 1, pid: process.pid, port: stranger.port, secret: run.secret })

  expect((await nova.send('summit', 'hello')).text).toMatch(/^queued /)
  expect(heard).toHaveLength(1)
  for (const secret of [run.secret, w.json('run/nova.json').secret]) expect(heard[0]).not.toContain(secret)
  expect(await (await w.agent('summit')).pushed(1)).toEqual(['hello'])
  expect(w.json('run/summit.json').secret).not.toBe(run.secret)
})

test('proxy variables do not affect peer traffic', async () => {
  const caught = []
  const { port } = await httpServer((call, response) => response.end(String(caught.push(call.url))))
  const proxy = `http://127.0.0.1:${port}`
  const env = { HTTP_PROXY: proxy, http_proxy: proxy, ALL_PROXY: proxy, NODE_USE_ENV_PROXY: '1' }
  const w = world()
  const [nova] = await Promise.all([w.agent('nova', { env }), w.agent('summit', { env })])
  expect((await nova.send('summit', 'direct')).text).toMatch(/^pushed /)
  expect(caught).toEqual([])
})
