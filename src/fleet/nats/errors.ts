import { JetStreamApiCodes, JetStreamApiError } from '@nats-io/jetstream'
import type { FleetSettings } from '#config/fleet.ts'
import { errorCode, Fault } from '#core/refusal.ts'
import { oneLine } from '#core/text.ts'
import { withoutSecrets } from './connect-options.ts'

export function apiCode(error: unknown): number | undefined {
  return error instanceof JetStreamApiError ? error.code : undefined
}

/** A compare-and-swap that lost. */
export function isConflict(error: unknown): boolean {
  const code = apiCode(error)
  return (
    code === JetStreamApiCodes.StreamWrongLastSequence ||
    code === JetStreamApiCodes.StreamWrongLastSequenceUnknown
  )
}

const KNOWN: readonly (readonly [RegExp, string])[] = [
  [
    /authoriz|authentic|nkeys|credentials/i,
    'it refused the credentials. Check the token or the credentials file.',
  ],
  [/permission/i, 'this user lacks a permission. Allow it agent-hq.>, $JS.>, $KV.>, $O.> and _INBOX.>.'],
  [
    /not enabled|no responders/i,
    'JetStream is off, or has no leader. Start nats-server with -js. In a cluster, over half the nodes must be up.',
  ],
  [/temporarily unavailable|suitable peers|offline/i, 'JetStream has too few nodes up. Start the others.'],
  [
    /insufficient|resource/i,
    'JetStream is out of room, or has too few nodes. Look at the log of nats-server.',
  ],
  [
    /not support 'tls'/,
    'it does not offer TLS. Start it with a certificate, or use a nats:// URL with no CA.',
  ],
  [/altnames/i, 'its certificate is for another host. Use the name or address that the certificate holds.'],
  [
    /certificate|tls|ssl/i,
    'TLS failed. Give the authority that signed its certificate in AGENT_HQ_NATS_CA or "caFile".',
  ],
  [/ECONNREFUSED|connection refused/i, 'nothing listens there. Start nats-server -js, or check the URL.'],
  [/ENOTFOUND|EAI_AGAIN/, 'its host name is not known. Check the URL and the network.'],
  [
    /timeout|timed out|UNREACH|ECONNRESET|error connecting|disconnect|closed|stale/i,
    'it does not answer. Check the server and the network.',
  ],
]

/** Why NATS cannot be used, then the remedy. It holds no credentials. */
export function problemOf(error: unknown, settings: FleetSettings): string {
  if (error instanceof Fault) return error.message
  const said = error instanceof Error ? `${errorCode(error) ?? ''} ${error.message}` : 'closed'
  const known = KNOWN.find(([pattern]) => pattern.test(said))?.[1]
  return known ?? `it said "${withoutSecrets(oneLine(said), settings)}". Look at the log of nats-server.`
}
