import { setTimeout as sleep } from 'node:timers/promises'
import type { Consumer, ConsumerMessages, JsMsg, StoredMsg } from '@nats-io/jetstream'
import type { Wire } from './link.ts'

/** A machine that is only this far behind asks for each message, which costs the server less than a consumer. */
const FEW = 32

/** Lets a burst be written in one go, and keeps that work away from the send that caused it. */
const GATHER_MS = 100
const LARGEST_BATCH = 500

/** One message of a stream. */
export interface Item {
  readonly sequence: number
  readonly subject: string
  readonly data: Uint8Array
  /** By the server's clock. */
  readonly at: number
  header(name: string): string | undefined
}

/** This machine's copy of a stream. Any process may add to it, and adding twice is harmless. */
export interface Copy {
  readonly stream: string
  through(): number
  /** These are all that the stream holds between the last sequence taken and `through`. */
  take(items: readonly Item[], through: number): Promise<void>
}

export function itemOf(message: JsMsg | StoredMsg): Item {
  const headers = 'info' in message ? message.headers : message.header
  const { seq: sequence, subject, data, time } = message
  return { sequence, subject, data, at: time.getTime(), header: (name) => headers?.get(name) || undefined }
}

/** The messages after one sequence, up to another and a few at most, and how far that reaches. */
export async function fetchFew(
  { jsm }: Wire,
  stream: string,
  after: number,
  last: number,
): Promise<{ items: Item[]; through: number }> {
  const wanted = Array.from({ length: Math.min(FEW, last - after) }, (_, index) => after + 1 + index)
  const found = await Promise.all(wanted.map((seq) => jsm.streams.getMessage(stream, { seq })))
  return { items: found.flatMap((one) => (one ? itemOf(one) : [])), through: wanted.at(-1) ?? after }
}

/** Hands `work` the messages, which end when a signal aborts or the server goes quiet. */
export async function consume(
  consumer: Consumer,
  signals: readonly AbortSignal[],
  work: (messages: ConsumerMessages) => Promise<void>,
): Promise<void> {
  const messages = await consumer.consume({
    expires: 10_000,
    idle_heartbeat: 2000,
    abort_on_missing_resource: true,
  })
  const stop = (): void => void messages.stop()
  for (const signal of signals) signal.addEventListener('abort', stop)
  if (signals.some(({ aborted }) => aborted)) stop()
  void (async () => {
    for await (const { type } of messages.status()) if (type === 'heartbeats_missed') stop()
  })()
  try {
    await work(messages)
  } finally {
    stop()
    for (const signal of signals) signal.removeEventListener('abort', stop)
  }
}

async function takeAll(messages: ConsumerMessages, copy: Copy, until: number | undefined): Promise<void> {
  let batch: Item[] = []
  for await (const message of messages) {
    batch.push(itemOf(message))
    if (until && (message.seq >= until || message.info.pending === 0))
      return copy.take(batch, Math.max(until, message.seq))
    if (batch.length === 1 && !until) await sleep(GATHER_MS)
    if (batch.length < LARGEST_BATCH && messages.getReceived() > messages.getProcessed()) continue
    await copy.take(batch, message.seq)
    batch = []
  }
}

/** Adds to a copy as the stream grows. With `until`, it ends at that sequence. */
export async function follow(wire: Wire, copy: Copy, signal: AbortSignal, until?: number): Promise<void> {
  const consumer = await wire.js.consumers.get(copy.stream, {
    opt_start_seq: copy.through() + 1,
    inactive_threshold: 30_000,
  })
  try {
    if (until && (await consumer.info(true)).num_pending === 0) await copy.take([], until)
    else await consume(consumer, [wire.over, signal], (messages) => takeAll(messages, copy, until))
  } finally {
    consumer.delete().catch(() => {})
  }
}

/** Brings a copy up to the stream's end as it is now. */
export async function catchUp(wire: Wire, copy: Copy): Promise<void> {
  const last = (await wire.jsm.streams.info(copy.stream)).state.last_seq
  const through = copy.through()
  if (through >= last) return
  if (last - through <= FEW) return copy.take((await fetchFew(wire, copy.stream, through, last)).items, last)
  await follow(wire, copy, wire.over, last)
  if (copy.through() < last) throw new Error('disconnected while catching up')
}
