import { setTimeout as sleep } from 'node:timers/promises'
import { CLI, connect, FLOOR, JETSTREAM, newHome } from './client.js'

const TEXT = 'x'.repeat(200)
const WARM_UP = 300

/** Lets the work that follows one send end, so that it is not charged to the next contender. */
const GAP_MS = 2

/** Two processes that take turns to write to each other, as the pair rule wants. */
function contender(ends, addressOf, afterwards) {
  let turn = 0
  return {
    pushes: [],
    results: [],
    async send() {
      const [from, to] = turn++ % 2 === 0 ? ends : ends.toReversed()
      const pushed = new Promise((resolve) => {
        to.onPush = () => resolve(performance.now())
      })
      const start = performance.now()
      const text = await from.call('send_message', { to: addressOf(to), message: TEXT })
      this.results.push(performance.now() - start)
      if (!text.startsWith('pushed')) throw new Error(`the send was not pushed: ${text}`)
      this.pushes.push((await pushed) - start)
      await afterwards?.(to)
    },
    stop: () => Promise.all(ends.map((end) => end.stop())),
  }
}

export async function floorPair() {
  return contender([await connect(FLOOR), await connect(FLOOR)], ({ hello }) => hello.port)
}

/** With `reads` off, nobody reads, and the mailboxes grow for the whole run. */
export async function agentPair(home = newHome(), { reads = true } = {}) {
  const ends = [await connect(CLI, home, 'nova'), await connect(CLI, home, 'summit')]
  return contender(ends, ({ name }) => name, reads ? (to) => to.call('read_messages') : undefined)
}

export async function jetStreamPair(url) {
  const ends = [
    await connect(JETSTREAM, undefined, 'nova', url),
    await connect(JETSTREAM, undefined, 'summit', url),
  ]
  return contender(ends, ({ name }) => name)
}

/** Two state folders that share nothing but the server. */
export async function fleetPair(url) {
  const ends = [
    await connect(CLI, newHome({ fleet: url }), 'nova'),
    await connect(CLI, newHome({ fleet: url }), 'summit'),
  ]
  return contender(
    ends,
    ({ name }) => name,
    (to) => to.call('read_messages'),
  )
}

/** Has each send in turn, so that all meet the same moods of the machine. */
export async function race(contenders, count) {
  for (let i = 0; i < WARM_UP + count; i++) {
    for (const one of contenders) {
      if (i === WARM_UP) Object.assign(one, { pushes: [], results: [] })
      await one.send()
      await sleep(GAP_MS)
    }
  }
  await Promise.all(contenders.map((one) => one.stop()))
}
