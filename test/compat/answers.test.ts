// What a release answers: JSON keys and their types, exit codes, refusal codes, pushes, payloads and metrics.
import { expect, test } from 'vitest'
import { gateway } from '../support/gateway.ts'
import { world } from '../support/world.ts'
import { eachRelease, expectKept, using } from './builds.ts'
import { routesOf } from './compare.ts'
import { detached, fleet, messaging, rest, settingUp, team } from './scenarios.ts'

eachRelease((release) => {
  test.for([
    ['mail, guardrails, questions, triggers and metrics', messaging],
    ["the team's commands", team],
    ['the commands that set things up', settingUp],
    ['the commands for an agent in tmux', detached],
    ['commands in a fleet', fleet],
  ])('%s answer as they did', async ([, scenario], { skip }) => {
    await expectKept(release, (build) => scenario(build, skip))
  })

  test("each of the gateway's routes answers as it did", async () => {
    const { as } = await gateway(using(release, world()))
    const routes = Object.keys(routesOf((await as().get('/openapi.json')).body))
    const seen = await expectKept(release, (build) => rest(build, routes))
    expect(Object.keys(seen)).toEqual(expect.arrayContaining(routes))
  })
})
