import { request } from 'node:http'
import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js'
import { expect, onTestFinished } from 'vitest'
import { framesIn } from './client.ts'
import { CLI } from './world.ts'

export async function tokenFor(w, name, ...args) {
  const made = await w.cli(['token', 'create', name, ...args])
  expect(made.code, made.stderr).toBe(0)
  return made.stdout.trim()
}

/** Runs `agent-hq gateway`, with ways to call it. */
export async function gateway(w, ...args) {
  const started = w.spawn(process.execPath, [
    CLI,
    'gateway',
    '--port',
    '0',
    '--rate',
    '100000',
    '--json',
    ...args,
  ])
  await expect.poll(() => started.stdout + started.stderr).toMatch(/\}\n/)
  const { url } = JSON.parse(started.stdout)

  /** Resolves at the answer's first line. Unlike fetch, it lets a test set any header. */
  function open(token, method, path, { body, headers } = {}) {
    const all = { ...(token && { authorization: `Bearer ${token}` }), ...headers }
    const sent = request(url + path, { method, headers: all, agent: false })
    onTestFinished(() => void sent.destroy())
    const answered = new Promise((resolve, reject) => sent.on('response', resolve).on('error', reject))
    sent.end(typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body)
    return Object.assign(answered, { hangUp: () => sent.destroy() })
  }

  async function call(...parts) {
    const answer = await open(...parts)
    const text = Buffer.concat(await answer.toArray()).toString()
    const body = text === '' ? undefined : JSON.parse(text)
    return { status: answer.statusCode, headers: answer.headers, body, code: body?.error?.code }
  }

  const as = (token) => ({
    get: (path, headers?) => call(token, 'GET', path, { headers }),
    post: (path, body?, headers?) => call(token, 'POST', path, { body, headers }),
    send: (to, message, more = {}, headers = {}) =>
      call(token, 'POST', '/v1/messages', { body: { to, message, ...more }, headers }),
    async events(headers?) {
      const answer = await open(token, 'GET', '/v1/events', { headers })
      let text = ''
      answer
        .on('error', () => {})
        .on('data', (chunk) => {
          text += chunk
        })
      const all = () => [...text.matchAll(/^id: (.*)\nevent: (.*)\ndata: (.*)\n\n/gm)]
      return {
        answer,
        firstId: () => /^id: (.*)/.exec(text)[1],
        seen: () => all().map(([, cursor, event, data]) => ({ cursor, event, ...JSON.parse(data) })),
      }
    },
    async mcp() {
      const client = new Client({ name: 'hosted', version: '1' })
      const requestInit = { headers: { authorization: `Bearer ${token}` } }
      await client.connect(new StreamableHTTPClientTransport(new URL(`${url}/mcp`), { requestInit }))
      onTestFinished(() => client.close())
      async function tool(name, args = {}, options?) {
        const { content, isError = false } = await client.callTool(
          { name, arguments: args },
          undefined,
          options,
        )
        return { text: content[0].text, isError, messages: framesIn(content[0].text) }
      }
      return { client, tool }
    },
  })
  return { started, url, open, call, as }
}
