import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { speedAfter } from '#fleet/nats/traffic.ts'
import { CallRunner } from '#mcp/tools/call-runner.ts'
import { withDeadline } from '#services/context/deadline.ts'

beforeEach(() => void vi.useFakeTimers())
afterEach(() => void vi.useRealTimers())

const later = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000))

/** A call whose work takes that long, and which then waits for mail that never comes. */
async function call(workSeconds, waitSeconds, maxWaitSeconds = 50) {
  const [givenBack, startedAt] = [[], performance.now()]
  const nothing = () => []
  const agent = {
    name: 'nova',
    context: { registry: { cacheForThisTurn: nothing }, settings: {} },
    inbox: { giveBack: (mail) => givenBack.push(...mail), settle: nothing },
    evidence: { called: nothing, shown: nothing },
    replies: {},
    ...Object.fromEntries(
      ['ready', 'checkRecord', 'noteActivity', 'warnings', 'report'].map((name) => [name, nothing]),
    ),
  }
  async function run(_, { deadline }) {
    const until = deadline(waitSeconds)
    await later(workSeconds)
    await withDeadline(
      until,
      (over) => over.aborted || new Promise((resolve) => over.addEventListener('abort', resolve)),
    )
    return { text: 'done', excerpts: ['mail'] }
  }
  let answer = {}
  async function write({ result }) {
    answer = { seconds: (performance.now() - startedAt) / 1000, text: result.content[0].text.split(':')[0] }
    return true
  }
  const tools = async () => [{ name: 'slow', run }]
  new CallRunner(agent, { tools, maxWaitSeconds: () => maxWaitSeconds, warnings: [], write }).start(1, {
    name: 'slow',
  })
  await vi.runAllTimersAsync()
  return [answer.seconds, answer.text, givenBack]
}

test.for([
  // work, wait, the client's longest wait; answered after, with, given back
  [20, 10, 50, 30, 'done', []],
  [20, 50, 50, 52.5, 'done', []],
  [0, 200, 300, 200, 'done', []],
  [75, 0, 50, 55, 'unreachable', ['mail']],
  [75, 10, 300, 55, 'unreachable', ['mail']],
])(
  '%i s of work and a wait of %i s, of at most %i, is answered after %d s',
  async ([work, wait, most, ...expected]) => {
    expect(await call(work, wait, most)).toEqual(expected)
  },
)

test.for([
  // assumed bytes a millisecond, bytes, milliseconds, assumed afterwards
  [2, 250_000, 100, 16],
  [2, 250_000, 25_000, 5],
  [8, 250_000, 31_000, 8],
  [2, 200, 1, 2],
])('at %i B/ms, an upload of %i bytes in %i ms leaves %i', ([assumed, bytes, ms, after]) => {
  expect(speedAfter(assumed, bytes, ms)).toBe(after)
})
