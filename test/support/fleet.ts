import { join } from 'node:path'
import { jetstreamManager } from '@nats-io/jetstream'
import { connect } from '@nats-io/transport-node'
import { expect, onTestFinished } from 'vitest'
import { cable, natsServer } from './nats-server.js'
import { outsideProgram } from './outside.ts'
import { ROOT, world } from './world.ts'

export async function nats(skip, options = {}) {
  const server = await natsServer({ program: outsideProgram('nats-server', skip), ...options })
  onTestFinished(() => server.end())
  return server
}

export async function cableTo(server) {
  const wire = await cable(server.port)
  onTestFinished(() => wire.end())
  return wire
}

/** A state folder that has nothing in common with another but the server. */
export function machine(name, { url }, registry = {}) {
  return world({ ...registry, fleet: { url, machine: name } })
}

/** A server and two machines, with nova on the laptop and summit on the VPS. */
export async function twoMachines(skip, registry = {}) {
  const server = await nats(skip)
  const [laptop, vps] = ['laptop', 'vps'].map((name) => machine(name, server, registry))
  const [nova, summit] = await Promise.all([laptop.agent('nova'), vps.agent('summit')])
  await Promise.all([sees(nova, 'summit'), sees(summit, 'nova')])
  return { server, laptop, vps, nova, summit }
}

export const sees = (agent, name, state = 'up') =>
  expect.poll(() => agent.list()).toContain(`${name}: ${state}.`)

const DOWN = 'NATS server cannot be used'
export const isCutOff = (agent) => expect.poll(() => agent.list()).toContain(DOWN)
export const isBack = (agent) => expect.poll(() => agent.list()).not.toContain(DOWN)

/** The environment of a process whose clock is that far ahead. */
export const skewed = (ms) => ({
  NODE_OPTIONS: `--require ${JSON.stringify(join(ROOT, 'test/support/skew.cjs'))}`,
  SKEW_MS: String(ms),
})

/** A look into the server from the side. */
export async function inside({ port }) {
  const nc = await connect({ servers: `127.0.0.1:${port}` })
  onTestFinished(() => nc.close())
  return { nc, jsm: await jetstreamManager(nc) }
}
