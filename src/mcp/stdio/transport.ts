import type { Readable, Writable } from 'node:stream'
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js'
import { ErrorCode, type JSONRPCMessage, type RequestId } from '@modelcontextprotocol/sdk/types.js'
import { MAX_DOCUMENT_BYTES, MAX_ENCODED_MESSAGE_BYTES } from '#core/limits.ts'
import { TOO_LARGE } from '#core/messages/message.ts'
import { refusalLine } from '#core/refusal.ts'

const MAX_LINE_BYTES = 2 * MAX_ENCODED_MESSAGE_BYTES
const MAX_LINE_BYTES_WITH_DOCUMENTS = 6 * MAX_DOCUMENT_BYTES + MAX_LINE_BYTES
const EDGE_BYTES = 200
const REQUEST_ID = /"id"\s*:\s*(\d+|"[\w.:-]*")/

export interface TransportEvents {
  called(id: RequestId, params: Readonly<Record<string, unknown>>): void
  cancelled(id: RequestId): void
  takesDocuments(): boolean
  /** The client has gone. */
  ended(): void
}

/**
 * MCP over stdio. The SDK's transport ignores the end of its input, goes deaf after one oversized line,
 * and does not say when a result has been written. Mail would be lost to each of those.
 */
export class StdioTransport implements Transport {
  onmessage?: (message: JSONRPCMessage) => void
  onerror?: (error: Error) => void
  onclose?: () => void
  private parts: Buffer[] = []
  private size = 0
  private oversized = false

  constructor(
    private readonly input: Readable,
    private readonly output: Writable,
    private readonly events: TransportEvents,
  ) {}

  async start(): Promise<void> {
    const ended = (): void => this.events.ended()
    this.output.on('error', ended)
    this.input.on('error', ended).on('end', ended)
    this.input.on('data', (chunk: Buffer) => {
      let rest = chunk
      for (let at = rest.indexOf('\n'); at !== -1; at = rest.indexOf('\n')) {
        this.hold(rest.subarray(0, at))
        this.finishLine()
        rest = rest.subarray(at + 1)
      }
      this.hold(rest)
    })
  }

  async send(message: JSONRPCMessage): Promise<void> {
    await this.write(message)
  }

  /** Resolves to whether the message left this process. */
  write(message: JSONRPCMessage): Promise<boolean> {
    return new Promise((resolve) =>
      this.output.write(`${JSON.stringify(message)}\n`, (error) => resolve(!error)),
    )
  }

  async close(): Promise<void> {
    this.input.pause()
    this.onclose?.()
  }

  /** Of an oversized line only the two ends are kept, since the request's id is at one of them. */
  private hold(part: Buffer): void {
    this.parts.push(part)
    this.size += part.length
    this.oversized ||=
      this.size > MAX_LINE_BYTES &&
      (this.size > MAX_LINE_BYTES_WITH_DOCUMENTS || !this.events.takesDocuments())
    if (!this.oversized) return
    const held = Buffer.concat(this.parts)
    this.parts = [Buffer.concat([held.subarray(0, EDGE_BYTES), held.subarray(-EDGE_BYTES)])]
  }

  private finishLine(): void {
    const line = Buffer.concat(this.parts).toString()
    const oversized = this.oversized
    this.oversized = false
    this.parts = []
    this.size = 0
    if (oversized) this.refuseOversized(line)
    else if (line.trim() !== '') this.receive(line)
  }

  /** The SDK checks the shape of whatever it is handed. */
  private receive(line: string): void {
    try {
      const message = JSON.parse(line)
      const { id, method, params } = message
      if (method === 'tools/call' && ['string', 'number'].includes(typeof id))
        this.events.called(id, params ?? {})
      else if (method === 'notifications/cancelled') this.events.cancelled(params?.requestId)
      else this.onmessage?.(message)
    } catch {
      this.onerror?.(new Error('the client sent a line that is not JSON-RPC, and it was ignored'))
    }
  }

  private refuseOversized(edges: string): void {
    const [, found] = REQUEST_ID.exec(edges) ?? []
    if (found === undefined) return
    const id = found.startsWith('"') ? found.slice(1, -1) : Number(found)
    const text = refusalLine(TOO_LARGE)
    void this.send(
      edges.includes('tools/call')
        ? { jsonrpc: '2.0', id, result: { isError: true, content: [{ type: 'text', text }] } }
        : { jsonrpc: '2.0', id, error: { code: ErrorCode.InvalidRequest, message: text } },
    )
  }
}
