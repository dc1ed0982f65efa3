import type { RequestId } from '@modelcontextprotocol/sdk/types.js'
import type { Agent } from '../office/agent.ts'
import type { Letter } from '../office/inbox.ts'

/**
 * A cancellation can cross its result on the wire, and the client then throws the result away. Clients
 * also cancel calls that finished long ago, and those must not bring mail back.
 */
export const CROSSING_MS: number = 2000

/** Keeps the mail in each result within reach until the client can no longer turn that result down. */
export class Receipts {
  readonly #agent: Agent
  readonly #open = new Map<RequestId, readonly Letter[]>()

  constructor(agent: Agent) {
    this.#agent = agent
  }

  hold(id: RequestId, letters: readonly Letter[]): void {
    if (letters.length > 0) this.#open.set(id, letters)
  }

  written(id: RequestId): void {
    const letters = this.#open.get(id)
    if (!letters) return
    setTimeout(() => this.#open.delete(id), CROSSING_MS)
    this.#guarded(() => this.#agent.inbox?.settle(letters))
  }

  cancelled(id: RequestId): void {
    const letters = this.#open.get(id)
    this.#open.delete(id)
    if (letters) this.#guarded(() => this.#agent.inbox?.giveBack(letters))
  }

  #guarded(action: () => void): void {
    try {
      action()
    } catch (error) {
      this.#agent.report(error)
    }
  }
}
