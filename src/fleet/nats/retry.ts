import { setTimeout as sleep } from 'node:timers/promises'
import type { Parts } from '../parts.ts'
import { type Nats, unlessUnreachable } from './link.ts'

const RETRY_MS = 500

type Work = (nats: Nats) => Promise<unknown>

/** Never throws. An outage is passed over, and any other failure is reported. */
export async function attempt({ link, report }: Parts, work: Work): Promise<void> {
  await link.use(work).catch(unlessUnreachable).catch(report)
}

/** Starts the work anew whenever it ends, over any number of connections, until the signal aborts. */
export async function repeat(parts: Parts, signal: AbortSignal, work: Work): Promise<void> {
  while (await parts.link.whenUp(signal)) {
    await attempt(parts, work)
    await sleep(RETRY_MS, undefined, { signal }).catch(() => {})
  }
}
