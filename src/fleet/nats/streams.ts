import { randomUUID } from 'node:crypto'
import {
  JetStreamApiCodes,
  type JetStreamClient,
  type JetStreamManager,
  jetstream,
  jetstreamManager,
  type StreamInfo,
} from '@nats-io/jetstream'
import { type KV, Kvm } from '@nats-io/kv'
import { type NatsConnection, nanos } from '@nats-io/transport-node'
import { digest } from '#core/secret.ts'
import { DAY_MS } from '#core/time.ts'
import { apiCode } from './errors.ts'
import { BUCKET, BUCKET_STREAM, STREAM, subject } from './subjects.ts'

/** Long enough for a server across an ocean, and short enough that a refusal comes while the sender waits. */
export const REQUEST_MS: number = 2000

export interface Streams {
  readonly nc: NatsConnection
  readonly js: JetStreamClient
  readonly jsm: JetStreamManager
  readonly kv: KV
  readonly replicas: number
  /**
   * Set for a cluster of nats-server 2.9, which has two faults. It checks a key's revision before the nodes
   * agree on the write, so swaps that come together all succeed. It checks message ids afterwards, so naming
   * each swap after its revision lets only one in. But a node that restarts after refusing a write applies its
   * last writes again, and falls out of step unless it knows their ids. So every write has an id, and the
   * bucket keeps old values, from which the ids are rebuilt.
   */
  readonly needsIds: boolean
  /** Tells this fleet from another, and from itself after its store was wiped and its numbers began again. */
  readonly epoch: string
}

async function made(jsm: JetStreamManager, name: string, make: () => Promise<unknown>): Promise<StreamInfo> {
  try {
    return await jsm.streams.info(name)
  } catch (error) {
    if (apiCode(error) !== JetStreamApiCodes.StreamNotFound) throw error
  }
  // Another machine may be making it at this moment.
  const failure = await make().then(
    () => undefined,
    (error: unknown) => error,
  )
  return jsm.streams.info(name).catch((error: unknown) => Promise.reject(failure ?? error))
}

/** Opens the fleet's stream and bucket, and makes them if this is its first machine. */
export async function openStreams(nc: NatsConnection, wantedReplicas: number | undefined): Promise<Streams> {
  const js = jetstream(nc, { timeout: REQUEST_MS })
  const jsm = await jetstreamManager(nc, { timeout: REQUEST_MS, checkAPI: false })
  const replicas = wantedReplicas ?? (nc.info?.cluster ? 3 : 1)
  const description = `Agent HQ ${randomUUID()}`
  const needsIds = nc.info?.cluster !== undefined && /^2\.\d\./.test(nc.info.version)
  // A direct read may come from a replica that is behind.
  const bucket = { allow_direct: false, replicas, description, history: needsIds ? 64 : 1 }
  const [stream, keys] = await Promise.all([
    made(jsm, STREAM, () =>
      // It has no age limit, because unread mail is never pruned. See `prune.ts`.
      jsm.streams.add({
        name: STREAM,
        description,
        subjects: [subject('mail', '*'), subject('log', '*')],
        num_replicas: replicas,
        duplicate_window: nanos(DAY_MS),
      }),
    ),
    made(jsm, BUCKET_STREAM, () => new Kvm(js).create(BUCKET, bucket)),
  ])
  if (needsIds && keys.config.duplicate_window < nanos(DAY_MS))
    await jsm.streams.update(BUCKET_STREAM, { duplicate_window: nanos(DAY_MS) })
  const both = `${stream.config.description} ${keys.config.description}`
  return {
    nc,
    js,
    jsm,
    kv: await new Kvm(js).open(BUCKET, bucket),
    replicas: stream.config.num_replicas,
    needsIds,
    epoch: digest(both, 12),
  }
}
