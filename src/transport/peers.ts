import type { Message } from '#core/messages/message.ts'
import { errorCode } from '#core/refusal.ts'
import { isSameSecret } from '#core/secret.ts'
import type { Presence } from '#store/presence.ts'
import type { Connection } from './http-client.ts'
import {
  answerProof,
  answerSchema,
  CALL_PATH,
  callProof,
  LOOPBACK,
  type PeerAnswer,
  type PeerCall,
  PROOF_HEADER,
  parseBody,
} from './protocol.ts'

/** Short enough that a send to a frozen peer is queued and answered within two seconds. */
const TIMEOUT_MS = 1000

/** `absent`: nobody is on the port, or a stranger is. `silent`: the peer may be there, but did not answer. */
export type CallOutcome = PeerAnswer | 'absent' | 'silent'

/** A peer that pushed our last message, on a connection that has stayed open, so it is still that process. */
export interface Contact {
  readonly presence: Presence
  /** At least as much as it had unread, at that time on the monotonic clock. */
  readonly unread: number
  readonly at: number
}

/** Calls other agents' listeners, over one kept-alive connection each. */
export class Peers {
  private readonly connections = new Map<number, Connection>()
  private readonly contacts = new Map<string, Contact>()
  private Connection: typeof Connection | undefined

  contact(name: string): Contact | undefined {
    return this.contacts.get(name)
  }

  async deliver(presence: Presence, message: Message, pid: number): Promise<CallOutcome> {
    const follows = this.contacts.has(message.to)
    const outcome = await this.call(presence, { delivery: { message, pid, follows } })
    const unread =
      typeof outcome === 'object' && this.connections.has(presence.port ?? 0) ? outcome.unread : undefined
    if (unread === undefined) this.contacts.delete(message.to)
    else this.contacts.set(message.to, { presence, unread, at: performance.now() })
    return outcome
  }

  async call({ port, secret }: Presence, call: PeerCall): Promise<CallOutcome> {
    // An upgrade can take the HTTP client's file away before its first use. Mail then goes by the mailbox.
    this.Connection ??= (await import('./http-client.ts').catch(() => undefined))?.Connection
    if (port === undefined || !this.Connection) return 'silent'
    const connection: Connection =
      this.connections.get(port) ?? new this.Connection(`http://${LOOPBACK}:${port}`, () => this.forget(port))
    this.connections.set(port, connection)
    const body = JSON.stringify(call)
    const proof = callProof(secret, body)
    const timer = setTimeout(() => this.drop(port, connection), TIMEOUT_MS)
    try {
      const reply = await connection.post(CALL_PATH, { [PROOF_HEADER]: proof }, body)
      if (!isSameSecret(reply.headers[PROOF_HEADER], answerProof(secret, proof, reply.body))) return 'absent'
      return parseBody(answerSchema, reply.body) ?? 'silent'
    } catch (error) {
      this.drop(port, connection)
      return errorCode(error) === 'ECONNREFUSED' ? 'absent' : 'silent'
    } finally {
      clearTimeout(timer)
    }
  }

  close(): void {
    for (const [port, connection] of this.connections) this.drop(port, connection)
  }

  private forget(port: number): void {
    for (const [name, { presence }] of this.contacts) if (presence.port === port) this.contacts.delete(name)
  }

  private drop(port: number, connection: Connection): void {
    if (this.connections.get(port) === connection) this.connections.delete(port)
    this.forget(port)
    connection.destroy()
  }
}
