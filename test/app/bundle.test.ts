import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { machine, nats, sees } from '../support/fleet.ts'
import { tokenFor } from '../support/gateway.ts'
import { installed } from '../support/installed.ts'
import { outsideProgram } from '../support/outside.ts'
import { act } from '../support/team.ts'
import { WIDE, world } from '../support/world.ts'

const EVERYTHING = {
  ...WIDE,
  toolsets: ['team'],
  triggers: [{ format: 'text', command: ['sh', '-c', 'cat >> out'] }],
}
const triggered = (w) => (existsSync(w.path('out')) ? w.read('out') : '')

function replace(dist) {
  const files = readdirSync(dist)
  rmSync(dist, { recursive: true })
  for (const file of files) cpSync(import.meta.filename, join(dist, file))
}

/** Writes over the files themselves, which a build and an install never do. */
function overwrite(dist, pattern) {
  for (const file of readdirSync(dist)) if (pattern.test(file)) writeFileSync(join(dist, file), 'other')
}

test.for([
  ['node', 'deleted', (dist) => rmSync(dist, { recursive: true })],
  ['node', 'replaced', replace],
  ['bun', 'replaced', replace],
])('under %s, an agent loads each of its parts after dist/ is %s', async ([runtime, , spoil], { skip }) => {
  const server = await nats(skip)
  const w = world(WIDE)
  const { dist, cli } = installed(w)
  const command = [runtime === 'bun' ? outsideProgram('bun', skip) : process.execPath, cli, 'serve']
  const [nova, summit] = await Promise.all(['nova', 'summit'].map((name) => w.agent(name, { command })))
  spoil(dist)
  w.write('agents.json', { ...EVERYTHING, fleet: { url: server.url, machine: 'laptop' } })
  expect(await act(nova, 'documents', 'list')).toBe('There are no documents.')
  await sees(await machine('vps', server).agent('far'), 'nova')
  await expect
    .poll(
      async () => {
        await nova.send('summit', 'hello')
        return triggered(w)
      },
      { interval: 500 },
    )
    .toContain('hello')
  expect((await summit.read()).text).toContain('hello')
  expect(nova.process.stderr + summit.process.stderr).not.toMatch(/restart|bug/)
})

test.for([
  ['missing', (path) => rmSync(path)],
  ['cut short', (path) => writeFileSync(path, readFileSync(path).subarray(0, 20_000))],
])('an agent starts with its compiled files %s', async ([, spoil]) => {
  const w = world()
  const { dist, cli } = installed(w)
  const compiled = readdirSync(dist).filter((file) => file.endsWith('.v8'))
  expect(compiled).not.toEqual([])
  for (const file of compiled) spoil(join(dist, file))
  const nova = await w.agent('nova', { command: [process.execPath, cli, 'serve'] })
  expect(await nova.list()).toContain('nova (you)')
})

async function gatewayFrom(w, cli) {
  const token = await tokenFor(w, 'remote')
  const started = w.spawn(process.execPath, [cli, 'gateway', '--port', '0', '--json'])
  await expect.poll(() => started.stdout).toMatch(/\}\n/)
  return async (name, args) => {
    const answer = await fetch(`${JSON.parse(started.stdout).url}/mcp`, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
      body: JSON.stringify({
        jsonrpc: '2.0',
        id: 1,
        method: 'tools/call',
        params: { name, arguments: args },
      }),
    })
    return answer.text()
  }
}

test('a gateway and a dashboard join a fleet after dist/ is replaced', async ({ skip }) => {
  const server = await nats(skip)
  const [w, watched] = [world(), world()]
  const { dist, cli } = installed(w)
  const call = await gatewayFrom(w, cli)
  const dashboard = watched.spawn(process.execPath, [cli, 'dashboard', '--port', '0', '--json'])
  await expect.poll(() => dashboard.stdout).toMatch(/\}\n/)
  replace(dist)
  w.write('agents.json', { toolsets: ['team'], fleet: { url: server.url, machine: 'gate' } })
  watched.write('agents.json', { fleet: { url: server.url, machine: 'board' } })
  expect(await call('documents', { action: 'list' })).toContain('There are no documents.')
  await expect.poll(() => [w, watched].map((one) => existsSync(one.path('fleet')))).toEqual([true, true])
  expect((await fetch(JSON.parse(dashboard.stdout).url, { redirect: 'manual' })).status).toBeLessThan(400)
})

test('a part that was overwritten in place asks for a restart everywhere, and the rest works', async () => {
  const w = world(WIDE)
  const { dist, cli } = installed(w)
  const nova = await w.agent('nova', { command: [process.execPath, cli, 'serve'] })
  const call = await gatewayFrom(w, cli)
  overwrite(dist, /^team-tools/)
  w.write('agents.json', EVERYTHING)
  expect((await nova.client.listTools()).tools).toHaveLength(3)
  await expect(nova.call('documents', { action: 'list' })).rejects.toThrow(/needs a restart/)
  expect((await nova.send('human', 'hello')).text).toMatch(/^queued .*Warning: Agent HQ needs a restart/s)
  expect(await call('list_agents', {})).toMatch(/nova.*needs a restart/)
  await expect
    .poll(async () => (await w.cli(['status'])).stderr)
    .toMatch(/nova .*restart.*gateway .*restart/s)
  expect((await w.cli(['doctor'])).stdout).toMatch(/restart +nova \(process \d+\) needs a restart/)
  await nova.stop()
  expect((await w.cli(['doctor'])).stdout).not.toMatch(/nova .*needs a restart/)
})

test('a job whose code is lost holds up nothing else, and starts once the code is back', async () => {
  const w = world(WIDE)
  const { dist, cli } = installed(w)
  const nova = await w.agent('nova', { command: [process.execPath, cli, 'serve'] })
  const runners = readdirSync(dist).filter((file) => file.startsWith('runner-'))
  const code = runners.map((file) => readFileSync(join(dist, file)))
  let changes = 0
  nova.client.fallbackNotificationHandler = async ({ method }) => {
    if (method === 'notifications/tools/list_changed') changes++
  }
  await nova.client.listTools()
  overwrite(dist, /^runner-/)
  w.write('agents.json', EVERYTHING)
  await expect.poll(() => changes).toBe(1)
  expect(await nova.list()).toContain('needs a restart')
  for (const [index, file] of runners.entries()) writeFileSync(join(dist, file), code[index])
  await expect.poll(() => w.list('observers')).not.toEqual([])
})
