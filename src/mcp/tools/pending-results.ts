import type { RequestId } from '@modelcontextprotocol/sdk/types.js'
import type { Excerpt } from '#core/messages/frame.ts'
import type { Agent } from '#services/session/agent.ts'

/**
 * A cancellation can cross its result on the wire, and the client then throws the result away. Clients
 * also cancel calls that finished long ago, and those must not bring mail back.
 */
export const CROSSING_MS: number = 2000

/** Keeps the mail in each result within reach until the client can no longer turn that result down. */
export class PendingResults {
  private readonly open = new Map<RequestId, readonly Excerpt[]>()

  constructor(private readonly agent: Agent) {}

  hold(id: RequestId, excerpts: readonly Excerpt[]): void {
    if (excerpts.length > 0) this.open.set(id, excerpts)
  }

  written(id: RequestId): void {
    const excerpts = this.open.get(id)
    if (!excerpts) return
    setTimeout(() => this.open.delete(id), CROSSING_MS)
    this.guarded(() => this.agent.inbox?.settle(excerpts))
  }

  cancelled(id: RequestId): void {
    const excerpts = this.open.get(id)
    this.open.delete(id)
    if (excerpts) this.guarded(() => this.agent.inbox?.giveBack(excerpts))
  }

  private guarded(action: () => void): void {
    try {
      action()
    } catch (error) {
      this.agent.report(error)
    }
  }
}
