import { describe, expect, test } from 'vitest'
import { CLI, httpServer } from '../support/world.ts'
import { lost } from './compare.ts'
import { CURRENT, isBuilt, missingCommit, RELEASES } from './releases.js'

/** Defines the same tests for each release. Without its build they skip, except in CI. */
export function eachRelease(define) {
  describe.for(RELEASES.map((release) => [release.name, release]))('%s', ([, release]) => {
    if (isBuilt(release)) return define(release)
    test('is built', ({ skip }) => {
      const problem = missingCommit(release) ?? `${release.name} is not built. Run "npm run test:compat".`
      if (process.env.CI) throw new Error(`${problem} CI may not skip these tests.`)
      console.warn(`SKIPPED: ${problem}`)
      skip(problem)
    })
  })
}

/** The same world, in which every command and agent is of that build. `stderr()` is what they warned of. */
export function using(build, w) {
  const ours = (args) => args.map((arg) => (arg === CLI ? build.cli : arg))
  const processes = []
  const kept = (process) => processes.push(process) && process
  return {
    ...w,
    build,
    spawn: (command, args, options?) => kept(w.spawn(command, ours(args), options)),
    cli: async (args, options?) => kept(await w.run(process.execPath, [build.cli, ...args], options)),
    async agent(name, options = {}) {
      const agent = await w.agent(name, { ...options, command: [process.execPath, build.cli, 'serve'] })
      kept(agent.process)
      return agent
    },
    stderr: () => processes.map(({ stderr }) => stderr).join(''),
  }
}

/** Runs a command that must succeed, and returns its JSON. */
export async function json(w, ...args) {
  const result = await w.cli([...args, '--json'])
  expect(result.code, `${w.build.name}: ${args.join(' ')}\n${result.stdout}${result.stderr}`).toBe(0)
  return result.json()
}

/** Looks at both builds in the same way, and fails on whatever only the release has. Returns its view. */
export async function expectKept(release, look) {
  const looks = [release, CURRENT].map(async (build) => look(build))
  // If one fails, the other must not go on to start processes once the test has cleaned up.
  await Promise.allSettled(looks)
  const [before, after] = await Promise.all(looks)
  expect(Object.keys(before), 'what was found in the release').not.toEqual([])
  expect(lost(before, after)).toEqual([])
  return before
}

/** Nothing was set aside, and nothing was taken for a newer format. */
export function expectUndamaged(...worlds) {
  for (const w of worlds) {
    expect(w.list('damaged')).toEqual([])
    expect(w.stderr()).not.toMatch(/newer|damaged/i)
  }
}

export async function webhook() {
  const bodies = []
  const { port } = await httpServer((_, response, body) => {
    bodies.push(JSON.parse(body))
    response.end()
  })
  return { bodies, url: `http://127.0.0.1:${port}/`, texts: () => bodies.map(({ text }) => text) }
}
