import {
  ErrorCode,
  isJSONRPCNotification,
  isJSONRPCRequest,
  type RequestId,
} from '@modelcontextprotocol/sdk/types.js'
import { type Refusal, refusalLine } from '#core/refusal.ts'
import type { RequestHead, RequestScanner } from './request-scanner.ts'

/** The id under which a message expects an answer. Notifications and responses expect none. */
export function requestId(message: unknown): RequestId | undefined {
  if (typeof message !== 'object' || message === null || 'result' in message || 'error' in message)
    return undefined
  const { id } = message as RequestHead
  return typeof id === 'string' || typeof id === 'number' ? id : undefined
}

export function errorAnswer(
  id: RequestId | undefined,
  message: string,
  code: ErrorCode = ErrorCode.InvalidRequest,
): object {
  return { jsonrpc: '2.0', id: id ?? null, error: { code, message } }
}

/** The answer to something that is not JSON-RPC. The SDK would give none, and its sender would wait for ever. */
export function answerIfInvalid(message: unknown): object | undefined {
  if (isJSONRPCRequest(message) || isJSONRPCNotification(message)) return undefined
  if (typeof message === 'object' && message !== null && ('result' in message || 'error' in message))
    return undefined
  return errorAnswer(
    requestId(message),
    'Invalid JSON-RPC. Give "jsonrpc": "2.0", a "method", and "params" as an object.',
  )
}

/** The answer to what a scanner read, or undefined if it found no request. */
export function answerUnparsed({ heads, isBatch }: RequestScanner, refusal: Refusal): object | undefined {
  const text = refusalLine(refusal)
  const answers = heads.flatMap((head) => {
    const id = requestId(head)
    if (id === undefined) return []
    if (refusal.refused !== 'too_large') return errorAnswer(id, text, ErrorCode.ParseError)
    // A model is shown a tool's result, and not always a protocol error.
    if (head.method !== 'tools/call') return errorAnswer(id, text)
    return { jsonrpc: '2.0', id, result: { isError: true, content: [{ type: 'text', text }] } }
  })
  return isBatch && answers.length > 0 ? answers : answers[0]
}
