import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { freePort, httpServer, listed, WIDE, world } from '../support/world.ts'

test('a second copy takes no mail, and harms nothing when it exits', async () => {
  const w = world(WIDE)
  const [nova, first] = await w.agents('nova', 'summit')
  await nova.send('summit', 'one')
  const second = await w.agent('summit')
  await nova.send('summit', 'two')
  expect((await second.read()).text).toMatch(/^standby: Another copy of summit \(process \d+\) gets the mail/)
  await second.stop()
  expect((await nova.send('summit', 'three')).text).toMatch(/^pushed /)
  expect((await first.read()).texts).toEqual(['one', 'two', 'three'])
  expect(second.pushes).toEqual([])
})

test.each(['stop', 'kill'])('a second copy takes over the mail and the port after a %s', async (end) => {
  const w = world(WIDE)
  const port = await freePort()
  const env = { AGENT_HQ_PORT: String(port) }
  const [nova, first] = await Promise.all([w.agent('nova'), w.agent('summit', { env })])
  const second = await w.agent('summit', { env })
  await nova.send('summit', 'one')
  await first[end]()
  expect(await second.pushed(1)).toEqual(['one'])
  expect((await nova.send('summit', 'two')).text).toMatch(/^pushed /)
  expect(w.json('run/summit.json').port).toBe(port)
})

test('a frozen agent keeps its name', async () => {
  const w = world()
  const first = await w.agent('nova')
  first.signal('SIGSTOP')
  expect((await (await w.agent('nova')).read()).text).toMatch(/^standby: /)
})

test('of several copies that start at once, one gets the name', async () => {
  const copies = await world().agents('nova', 'nova', 'nova', 'nova')
  const results = await Promise.all(copies.map((copy) => copy.read()))
  expect(results.filter(({ isError }) => !isError)).toHaveLength(1)
})

test('a name is not held by another program that got its process id', async () => {
  const w = world()
  w.write('run/nova.json', { version: 1, pid: process.pid, port: await freePort(), secret: 'old' })
  expect((await (await w.agent('nova')).read()).text).toBe('No unread messages.')
})

test('agents are named after their folder, and a made-up name is forgotten unless it has mail', async () => {
  const w = world()
  const cwd = w.folder('My Café')
  const copies = []
  for (let i = 0; i < 4; i++) copies.push(await w.agent(undefined, { cwd }))
  const names = async () => (await w.cli(['agents', '--json'])).json().map(({ name }) => name)
  expect(await names()).toEqual(['my-cafe', 'my-cafe-2', 'my-cafe-3', 'my-cafe-4'])
  expect(copies[1].client.getInstructions()).toContain('"my-cafe-2"')
  await w.cli(['send', 'my-cafe-3', 'keep'])
  await Promise.all([copies[0].stop(), copies[1].stop(), copies[2].stop(), copies[3].kill()])
  expect(await names()).toEqual(['my-cafe', 'my-cafe-3'])
})

test('a made-up name never takes the mail of an agent that really has that name', async () => {
  const w = world()
  await (await w.agent('app-2')).stop()
  const env = { CLAUDE_PROJECT_DIR: w.folder('app') }
  await w.agent(undefined, { env })
  expect(await (await w.agent(undefined, { env })).list()).toContain('app-3 (you)')
})

test('a mailbox that cannot be made is reported by each call, and used once it can', async () => {
  const w = world()
  w.write('mail/other', '')
  symlinkSync(join(w.dir, 'disk'), w.path('mail/nova'))
  const nova = await w.agent('nova')
  expect((await nova.read()).text).toMatch(/^storage: /)
  w.folder('disk')
  expect((await nova.read()).text).toBe('No unread messages.')
})

test('a port held by another program means another port and a warning', async () => {
  const { port } = await httpServer((_, response) => response.end())
  const w = world({ nova: {}, summit: { port } })
  const [nova, summit] = await w.agents('nova', 'summit')
  expect((await nova.send('summit', 'hi')).text).toMatch(/^pushed /)
  const warning = `Port ${port} is held by another program`
  expect(await summit.list()).toContain(`Warning: ${warning}`)
  expect(summit.process.stderr).toContain(warning)
  expect((await w.cli(['agents'])).stderr).toContain(warning)
})

test('a port that is changed in the registry is taken up without a restart', async () => {
  const w = world(listed('nova'))
  await w.agent('nova')
  const port = await freePort()
  w.write('agents.json', { nova: { port } })
  await expect.poll(() => w.json('run/nova.json').port).toBe(port)
  expect((await w.cli(['send', 'nova', 'hi'])).stdout).toMatch(/^pushed /)
})
