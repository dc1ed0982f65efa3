import { setTimeout as sleep } from 'node:timers/promises'
import { Fault } from '#core/refusal.ts'
import type { Listener } from '../operator/listener.ts'
import { CONTROL_COMMAND, type ControlRequest } from './request.ts'

/** The next command waits this long for its turn, so that `/stop` and then `/up` happen in that order. */
const IN_ORDER_MS = 20_000

/** Hands the work and its answer to a process of their own, since the agent that is stopped may be this one. */
export async function beginControl(listener: Listener, request: ControlRequest): Promise<void> {
  if (!listener.context.config().telegram.control)
    throw new Fault(
      'not_allowed',
      'controlling agents from Telegram is turned off. To allow it, run `agent-hq init` at the computer, and answer yes.',
    )
  const { runOutliving } = await import('#launch/outlive.ts')
  const input = JSON.stringify({ ...request, isBorrowed: listener.isBorrowed })
  const { ended } = await runOutliving(listener, CONTROL_COMMAND, input)
  const { code } = await Promise.race([ended, sleep(IN_ORDER_MS, { code: 0 }, { ref: false })])
  if (code !== 0)
    throw new Fault('internal', 'it broke off halfway. See how the agent is with /status, and try again.')
}
