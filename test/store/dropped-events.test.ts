import { expect, onTestFinished, test, vi } from 'vitest'
import { waitFor } from '#services/context/deadline.ts'
import { send } from '#services/mail/send.ts'
import { Agent } from '#services/session/agent.ts'
import { waitForMail } from '#services/session/requests.ts'
import { watchFolder } from '#store/disk/watch-folder.ts'
import { world } from '../support/world.ts'

/** How often a watch of a folder in which nothing changes has called back after each of those waits. */
function callsOn(platform, waits) {
  const { dir } = world()
  vi.useFakeTimers()
  const told = vi.spyOn(process, 'platform', 'get').mockReturnValue(platform)
  const changed = vi.fn()
  const stop = watchFolder(dir, changed)
  try {
    return waits.map((ms) => {
      if (ms === 'stop') stop()
      else vi.advanceTimersByTime(ms)
      return changed.mock.calls.length
    })
  } finally {
    stop()
    told.mockRestore()
    vi.useRealTimers()
  }
}

test('on macOS a watch also polls, soon at first and then seldom, until it is stopped', () => {
  expect(callsOn('darwin', [300, 3500, 60_000, 'stop', 60_000])).toEqual([1, 4, 34, 34, 34])
})

test('on Linux a watch does not poll', () => {
  expect(callsOn('linux', [60_000])).toEqual([0])
})

test('a wait finds at its deadline what no event told it of', async () => {
  const looks = [undefined, 'there']
  const deaf = () => () => {}
  expect(await waitFor({ ms: 10 }, deaf, () => looks.shift())).toBe('there')
})

/** An agent in this process, with mail that it has had no word of since its wait began. */
async function waitingWithMail(signal?) {
  const w = world()
  const context = w.context()
  context.mail.receive = async () => {}
  context.peers.deliver = async () => 'absent'
  const agent = new Agent(context, () => {})
  await agent.start(async () => {})
  onTestFinished(() => agent.stop())
  vi.useFakeTimers({ toFake: ['setTimeout'] })
  const waiting = waitForMail(agent, new Set(), { ms: 1000, signal })
  await send(context, { from: 'human', to: agent.name, text: 'hello' })
  return async () => {
    vi.advanceTimersByTime(1000)
    vi.useRealTimers()
    return (await waiting).map(({ message }) => message.text)
  }
}

test("an agent's wait returns at its deadline the mail that no event told it of", async () => {
  const atDeadline = await waitingWithMail()
  expect(await atDeadline()).toEqual(['hello'])
})

test('a wait that was cancelled takes no mail', async () => {
  const cancel = new AbortController()
  const atDeadline = await waitingWithMail(cancel.signal)
  cancel.abort()
  expect(await atDeadline()).toEqual([])
})
