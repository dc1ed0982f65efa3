import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { jetstream } from '@nats-io/jetstream'
import { Objm } from '@nats-io/obj'
import { expect, test } from 'vitest'
import { inside, machine, nats } from '../support/fleet.ts'
import { act, teamWorld } from '../support/team.ts'

const SECRET = 'hunter2-hunter2'
const TEAM = { toolsets: ['team'] }
const PURGE = ['documents', 'delete', 'plan', '--purge']
const put = (w, content, base = 0, name = 'plan') =>
  w.cli(['documents', 'put', name, '--content', content, '--base-version', String(base)])

const filesWithSecret = (w) =>
  readdirSync(w.home, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((path) => readFileSync(path, 'utf8').includes(SECRET))

test('a purge removes every version, also after a delete, and no number is used again', async () => {
  const w = teamWorld()
  await put(w, SECRET)
  await put(w, 'clean', 1)
  await w.cli(['documents', 'delete', 'plan', '--base-version', '2'])
  w.write('team/documents/plan/0a1b-left-by-a-crash.tmp', SECRET)
  expect(filesWithSecret(w)).toHaveLength(2)
  expect((await w.cli(PURGE)).stdout).toMatch(/^purged plan/)
  expect([filesWithSecret(w), w.list('team/documents/plan')]).toEqual([[], ['4']])
  expect((await put(w, 'anew')).stdout).toContain('version 5')
})

test('a version that cannot be read is refused with the true reason', async () => {
  const w = teamWorld()
  await put(w, SECRET)
  await w.cli(PURGE)
  const why = async (name, version) => (await w.cli(['documents', 'get', name, '--version', version])).stderr
  expect(await why('plan', '1')).toContain('It was purged.')
  expect(await why('plan', '2')).toContain('That number is a deletion.')
  expect(await why('plan', '3')).toContain('The latest is 2.')
  expect(await why('other', '1')).toContain('there is no document named other')
})

test('only the human can purge, with delete, and from the version given', async () => {
  const w = teamWorld()
  const nova = await w.agent('nova')
  await put(w, SECRET)
  const refusals = [
    await w.cli(PURGE, { env: { AGENT_HQ_NAME: 'nova' } }),
    await w.cli([...PURGE, '--from', 'nova']),
    await w.cli([...PURGE, '--base-version', '7']),
    await w.cli(['documents', 'get', 'plan', '--purge']),
    await w.cli(['documents', 'delete', 'other', '--purge']),
  ]
  expect(refusals.map(({ stderr }) => stderr.split(':')[0])).toEqual([
    'not_allowed',
    'not_allowed',
    'conflict',
    'invalid_argument',
    'not_found',
  ])
  await act(nova, 'documents', 'delete', { name: 'plan', base_version: 1, purge: true })
  expect(filesWithSecret(w)).toHaveLength(1)
})

test('in a fleet it reaches NATS, each copy, and what a machine had before it joined', async ({ skip }) => {
  const server = await nats(skip)
  const [laptop, vps, other] = [teamWorld(), machine('vps', server, TEAM), teamWorld()]
  await put(laptop, SECRET)
  await put(other, 'another plan, which never entered the fleet')
  for (const [name, w] of Object.entries({ laptop, other })) {
    w.write('agents.json', { ...TEAM, fleet: { url: server.url, machine: name } })
    await w.cli(['documents', 'list'])
  }
  const { nc, jsm } = await inside(server)
  // As on a cluster of nats-server 2.9, where the bucket keeps old values.
  await jsm.streams.update('KV_agent-hq', { max_msgs_per_subject: 64 })
  await put(laptop, `still ${SECRET}`, 1)
  await put(vps, 'kept', 0, 'plan/b')
  const objects = await new Objm(jetstream(nc)).open('agent-hq-documents')
  await objects.putBlob({ name: 'plan/left-by-a-crash' }, Buffer.from(SECRET))
  expect([laptop, vps].map((w) => filesWithSecret(w).length)).toEqual([2, 1])

  expect((await vps.cli(PURGE)).stdout).toMatch(/^purged plan/)
  for (const w of [laptop, other])
    expect((await w.cli(['documents', 'get', 'plan', '--version', '1'])).stderr).toMatch(/^not_found/)
  expect([laptop, vps, other].flatMap(filesWithSecret)).toEqual([])
  expect(other.read('team/documents/plan/1')).toContain('another plan')
  const left = await Promise.all((await objects.list()).map(({ name }) => objects.getBlob(name)))
  expect(left.map((bytes) => Buffer.from(bytes).toString()).sort()).toEqual(['', 'kept'])
  const { state } = await jsm.streams.info('KV_agent-hq', { subjects_filter: '$KV.agent-hq.documents.plan' })
  expect(Object.values(state.subjects)).toEqual([1])
})
