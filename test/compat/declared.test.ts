// What a release says of itself: its tools, help, schemas and package.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { gateway, tokenFor } from '../support/gateway.ts'
import { world } from '../support/world.ts'
import { eachRelease, expectKept, using } from './builds.ts'
import { byKey, commandsIn, helpOf, lost, routesOf, schemaOf, shapeOf } from './compare.ts'
import { CURRENT } from './releases.js'

const jsonFile = ({ root }, file) => JSON.parse(readFileSync(join(root, file), 'utf8'))
const nameOf = ({ name }) => name

async function offeredBy(client) {
  const capabilities = client.getServerCapabilities()
  const { tools } = await client.listTools()
  const { resources = [] } = capabilities.resources ? await client.listResources() : {}
  const { prompts = [] } = capabilities.prompts ? await client.listPrompts() : {}
  const offered = {
    server: client.getServerVersion().name,
    capabilities: shapeOf(capabilities),
    tools: byKey(tools, nameOf, ({ inputSchema }) => schemaOf(inputSchema)),
  }
  for (const { uri, name, mimeType } of resources)
    offered[`resource ${uri}`] = { name, mimeType, gives: shapeOf(await client.readResource({ uri })) }
  for (const { name } of prompts) offered[`prompt ${name}`] = shapeOf(await client.getPrompt({ name }))
  return offered
}

eachRelease((release) => {
  test.for([
    ['core', {}],
    ['team', { toolsets: ['team'] }],
  ])('the %s tools, resources and prompts are kept, on stdio and at the gateway', async ([, registry]) => {
    await expectKept(release, async (build) => {
      const w = using(build, world(registry))
      const [nova, token, { as }] = await Promise.all([w.agent('nova'), tokenFor(w, 'ci'), gateway(w)])
      return { stdio: await offeredBy(nova.client), gateway: await offeredBy((await as(token).mcp()).client) }
    })
  })

  test('every command is kept, with its arguments, flags and choices', async () => {
    const [old, current] = [release, CURRENT].map((build) => using(build, world()))
    const helpFor = async (w, path) => (await w.cli([...path, '--help'])).stdout
    const [before, after] = [{}, {}]
    async function visit(parent, parentHelp) {
      for (const name of commandsIn(parentHelp).filter((name) => name !== 'help')) {
        const path = [...parent, name]
        const command = path.join(' ')
        const [was, is] = await Promise.all([helpFor(old, path), helpFor(current, path)])
        before[command] = helpOf(command, was)
        after[command] = helpOf(command, is)
        expect(before[command], command).toHaveProperty('--help')
        await visit(path, was)
      }
    }
    await visit([], await helpFor(old, []))
    expect(Object.keys(before)).toEqual(expect.arrayContaining(['send', 'token create', 'rooms']))
    expect(lost(before, after)).toEqual([])
  })

  test("the gateway's routes are kept, with their parameters, requests and responses", async () => {
    await expectKept(release, async (build) => {
      const { as } = await gateway(using(build, world()))
      return routesOf((await as().get('/openapi.json')).body)
    })
  })

  test("the registry's keys are kept", async () => {
    await expectKept(release, (build) => schemaOf(jsonFile(build, 'agents.schema.json')))
  })

  test("the package's commands and exports are kept", async () => {
    const kept = await expectKept(release, (build) => {
      const { name, bin, exports } = jsonFile(build, 'package.json')
      return { name, bin, exports }
    })
    const files = Object.values({ ...kept.bin, ...kept.exports })
    expect(files.filter((file) => !existsSync(join(CURRENT.root, file)))).toEqual([])
  })

  test('every variable is still named in the bundle', async () => {
    await expectKept(release, ({ root }) =>
      readdirSync(join(root, 'dist'), { recursive: true })
        .filter((file) => file.endsWith('.js'))
        .flatMap((file) => readFileSync(join(root, 'dist', file), 'utf8').match(/AGENT_HQ_\w+/g) ?? []),
    )
  })
})
