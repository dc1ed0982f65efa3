import { AckPolicy, DeliverPolicy } from '@nats-io/jetstream'
import { nanos } from '@nats-io/transport-node'
import { iso } from '../core/time.ts'
import type { Wire } from './link.ts'
import { BUCKET_STREAM, keySubject, STREAM, subject } from './names.ts'

/** The first sequence that is not older than a time. */
async function sequenceAt({ jsm }: Wire, stream: string, at: number): Promise<number> {
  const { name, delivered } = await jsm.consumers.add(stream, {
    ack_policy: AckPolicy.None,
    deliver_policy: DeliverPolicy.StartTime,
    opt_start_time: iso(at),
    inactive_threshold: nanos(5000),
  })
  await jsm.consumers.delete(stream, name)
  return delivered.stream_seq + 1
}

/** Removes history from before a time. Mail that has not reached its agent's machine stays, however old. */
export async function prune(wire: Wire, before: number): Promise<void> {
  const { jsm } = wire
  async function purge(stream: string, filter: string, seq: number): Promise<void> {
    // The server reads a sequence of 1 as "everything".
    if (seq > 1) await jsm.streams.purge(stream, { filter, seq })
  }
  if (Date.parse((await jsm.streams.info(STREAM)).state.first_ts) >= before) return
  const cut = await sequenceAt(wire, STREAM, before)
  await purge(STREAM, subject('log', '*'), cut)
  for await (const { config, ack_floor } of jsm.consumers.list(STREAM)) {
    if (config.durable_name?.startsWith('agent-') && config.filter_subject)
      await purge(STREAM, config.filter_subject, Math.min(cut, ack_floor.stream_seq + 1))
  }
  await purge(BUCKET_STREAM, keySubject('alone.>'), await sequenceAt(wire, BUCKET_STREAM, before))
}
