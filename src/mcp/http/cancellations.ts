import type { IncomingHttpHeaders } from 'node:http'
import { CancelledNotificationSchema, type RequestId } from '@modelcontextprotocol/sdk/types.js'
import { CROSSING_MS } from '../tools/pending-results.ts'

export const SESSION = 'mcp-session-id'

/** Whose request an id is. */
export interface RequestOwner {
  readonly name: string
  readonly headers: IncomingHttpHeaders
}

/** Over HTTP a cancellation is a request of its own, which can come during its call, just after it, or before it. */
export class Cancellations {
  private readonly calls = new Map<string, AbortController>()

  /** Runs a call with a signal that aborts if it is cancelled, even shortly after it has returned. */
  async during(
    caller: RequestOwner,
    id: RequestId,
    call: (cancelled: AbortSignal) => Promise<void>,
  ): Promise<void> {
    const key = keyOf(caller, id)
    // Without a session id, a request id that comes again is another client's.
    const early = caller.headers[SESSION] ? this.calls.get(key) : undefined
    const control = early?.signal.aborted ? early : new AbortController()
    this.calls.set(key, control)
    await call(control.signal).finally(() => this.forgetSoon(key, control))
  }

  /** False if the body is no cancellation. */
  take(caller: RequestOwner, body: unknown): boolean {
    const cancelled = CancelledNotificationSchema.safeParse(body).data
    if (!cancelled) return false
    const key = keyOf(caller, cancelled.params.requestId)
    const control = this.calls.get(key) ?? new AbortController()
    if (!this.calls.has(key)) this.forgetSoon(key, control)
    this.calls.set(key, control)
    control.abort()
    return true
  }

  private forgetSoon(key: string, control: AbortController): void {
    setTimeout(() => this.calls.get(key) === control && this.calls.delete(key), CROSSING_MS)
  }
}

function keyOf({ name, headers }: RequestOwner, id: RequestId | undefined): string {
  return JSON.stringify([name, headers[SESSION], id])
}
