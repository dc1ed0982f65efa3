import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'

const at = (path) => fileURLToPath(new URL(path, import.meta.url))
export const CLI = at('../dist/cli.js')
export const FLOOR = at('baselines/floor.js')
export const JETSTREAM = at('baselines/jetstream.js')
export const PLAIN_SDK = at('baselines/plain-sdk.js')

/** Every send is checked against both rules and recorded in both, and none is refused. */
const WIDE = { rounds: 1_000_000_000, cooldownSeconds: 3600, sendsPerHour: 1_000_000_000 }

const scratch = mkdtempSync(join(tmpdir(), 'agent-hq-bench-'))
const children = new Set()
process.on('SIGINT', () => process.exit(130))
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL')
  rmSync(scratch, { recursive: true, force: true, maxRetries: 5 })
})

export function newHome(registry = {}) {
  const home = mkdtempSync(join(scratch, 'home-'))
  mkdirSync(join(home, 'journal'))
  writeFileSync(join(home, 'agents.json'), JSON.stringify({ guardrails: WIDE, ...registry }))
  return home
}

export function launch(args, home = scratch, name = undefined, stdio = ['pipe', 'pipe', 'inherit']) {
  const env = { HOME: home, AGENT_HQ_HOME: home, ...(name && { AGENT_HQ_NAME: name }) }
  const child = spawn(process.execPath, args, { cwd: home, env, stdio })
  children.add(child)
  return child.on('exit', () => children.delete(child))
}

/** The same small client drives the product and both baselines, so its cost is in every figure alike. */
export async function connect(script, home, name, ...args) {
  const launchedAt = performance.now()
  const child = launch([script, 'serve', ...args], home, name)
  const waiting = new Map()
  const client = { name, home, pid: child.pid, onPush: () => {} }
  createInterface({ input: child.stdout }).on('line', (line) => {
    const { id, result, error, params } = JSON.parse(line)
    if (id === undefined) return client.onPush(params)
    if (error || result.isError) throw new Error(`${name}: ${line}`)
    waiting.get(id)(result)
    waiting.delete(id)
  })
  let lastId = 0
  const write = (message) => child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`)
  client.request = (method, params) =>
    new Promise((resolve) => {
      waiting.set(++lastId, resolve)
      write({ id: lastId, method, params })
    })
  client.call = async (tool, args = {}) =>
    (await client.request('tools/call', { name: tool, arguments: args })).content[0].text
  client.stop = () => child.kill() && once(child, 'exit')

  client.hello = await client.request('initialize', {
    protocolVersion: '2025-11-25',
    capabilities: {},
    clientInfo: { name: 'bench', version: '1' },
  })
  client.startMs = performance.now() - launchedAt
  write({ method: 'notifications/initialized' })
  if (![FLOOR, JETSTREAM].includes(script)) client.tools = await client.request('tools/list', {})
  return client
}

export function quantile(values, q) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * q))]
}

export const median = (values) => quantile(values, 0.5)
