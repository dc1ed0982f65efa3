import { setTimeout as sleep } from 'node:timers/promises'
import { type Send, type Terms, takesTurn } from '#core/guardrails/ledger.ts'
import { cooldownFor } from '#core/guardrails/rules.ts'
import { MAX_UNREAD } from '#core/limits.ts'
import type { Message } from '#core/messages/message.ts'
import { HUMAN, pairKey } from '#core/names.ts'
import { isRefusal, type Refusal, refuse } from '#core/refusal.ts'
import { DAY_MS } from '#core/time.ts'
import type { Sent } from '#services/context/mail.ts'
import { findMessage } from '#services/history/lookup.ts'
import { mailboxFull } from '#services/mail/compose.ts'
import { passGate } from '#services/mail/gate.ts'
import { encode } from '#store/disk/format.ts'
import { answerSchema, type PeerAnswer, parseBody } from '#transport/protocol.ts'
import type { Heartbeats } from '../agents/heartbeats.ts'
import type { Members } from '../agents/members.ts'
import type { Bucket } from '../nats/bucket.ts'
import { type Nats, Unreachable, unlessUnreachable } from '../nats/link.ts'
import { waitingFor } from '../nats/read-stream.ts'
import { subject, TURN } from '../nats/subjects.ts'
import type { Parts } from '../parts.ts'
import { absorb, isExchange, type Known } from '../sync/facts.ts'
import { FACT_FORMAT, knownOf, type LedgerSync } from '../sync/ledger-sync.ts'
import type { OutboxItem } from './fleet-outbox.ts'
import type { Publisher } from './publisher.ts'
import { openConsumer } from './receiving.ts'
import { type Turns, turnKey } from './turns.ts'

const MOST_TRIES = 10

/** As long as a peer on this machine gets. */
const RECEIPT_MS = 1000

export interface SendingParts extends Parts {
  readonly bucket: Bucket
  readonly ledgerSync: LedgerSync
  readonly machines: Heartbeats
  readonly members: Members
  readonly publisher: Publisher
  readonly turns: Turns
}

interface Admitted {
  readonly item: OutboxItem
  /** The pair's key with this message in it. */
  readonly turn?: Known
}

export function outOfReach({ members }: SendingParts, to: string, problem: string): Refusal {
  const machine = members.elsewhere(to)?.machine
  return refuse(
    'unreachable',
    `${to} ${machine ? `is on ${machine}` : 'has not run on this machine'}, and the fleet's NATS server cannot be used: ${problem}\n` +
      'Nothing was sent or used up. Try again later. Agents on this machine can still be reached.',
  )
}

/** Sends to another machine: take the pair's turn by compare-and-swap, publish, and wait a moment for the receipt. */
export async function sendAcross(
  parts: SendingParts,
  message: Message,
  terms: Terms,
): Promise<Sent | Refusal> {
  const { link, publisher, ledgerSync, members } = parts
  const member = members.elsewhere(message.to)
  const admitted = await admit(parts, message, terms).catch((error: unknown) => {
    if (!(error instanceof Unreachable)) throw error
    return outOfReach(parts, message.to, error.problem)
  })
  if (isRefusal(admitted)) return admitted

  const { item, turn } = admitted
  const running = member?.up ?? false
  const nats = link.nats
  const receipt = nats && running && !message.toCopy ? receiptFor(nats, message.id) : undefined
  const marks: Record<string, string> = turn ? { [TURN]: JSON.stringify(turn) } : {}
  const sequence = await link.use((now) => publisher.publish(now, message, marks)).catch(unlessUnreachable)
  const answer = sequence === undefined ? undefined : await receipt
  if (sequence === undefined) publisher.outbox.sync(item)
  // The message has gone, so nothing that fails from here on may read as a failed send.
  else await publisher.published(item, message, sequence).catch(parts.report)
  if (turn) await ledgerSync.absorb([[turnKey(message), turn]]).catch(parts.report)
  return {
    message,
    state: answer?.state ?? 'queued',
    opens: isExchange(turn?.value) && turn.value.count === 1,
    running,
    polls: answer?.polls,
    across: { machine: member?.machine, unpublished: sequence === undefined },
  }
}

async function admit(parts: SendingParts, message: Message, terms: Terms): Promise<Admitted | Refusal> {
  const { link, bucket, publisher, machine, machines, turns } = parts
  const key = turnKey(message)
  const guess = await link.use(async (nats) => {
    if (machine.isClockInDoubt) await machines.beat(nats)
    await publisher.finish(nats, message)
    return (await unreadOf(parts, nats, message.to)) < MAX_UNREAD && turns.guess(nats, key)
  })
  if (!guess) return mailboxFull(message.to)

  const { hasArrived, ...likely } = guess
  const send = { ...message, ...terms }
  if (takesTurns(parts, send) && (hasArrived || !unarrived(parts, send, likely))) {
    const admitted = await takeTurn(parts, send, message, likely, true)
    if (admitted && !isRefusal(admitted)) return admitted
  }
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    // For a send that takes no turn, this read is what finds a server that has gone silent.
    const agreed = knownOf(key, await link.use((nats) => bucket.get(nats, key)))
    const admitted = unarrived(parts, send, agreed) ?? (await takeTurn(parts, send, message, agreed, false))
    if (admitted) return admitted
    await sleep(Math.random() * 2 ** tries)
  }
  return refuse(
    'conflict',
    `other sends between you and ${message.to} kept coming first. Nothing was sent. Try again.`,
  )
}

function takesTurns({ context }: Parts, send: Send): boolean {
  const { from, to } = send
  return from !== HUMAN && takesTurn(send) && cooldownFor(context.config().rules, pairKey(from, to)) > 0
}

/** Passes the gate, and swaps the result into NATS. Undefined if the key is no longer as `agreed`. */
async function takeTurn(
  { context, link, bucket, publisher: { outbox } }: SendingParts,
  send: Send,
  message: Message,
  agreed: Known,
  isGuess: boolean,
): Promise<Admitted | Refusal | undefined> {
  const passed = await passGate(context, send, {
    agreed: (ledger, now) => absorb(ledger, turnKey(message), agreed, now),
    isGuess,
  })
  if (isRefusal(passed)) return passed
  const { before, after, refund } = passed
  let item: OutboxItem | undefined
  try {
    if (before === after) return { item: outbox.write({ message }, 'owed') }
    item = outbox.write({ message, before }, 'asking')
    const fact = {
      at: after?.at ?? context.now(),
      value: after && { ...after, ...(before && { follows: before.id }) },
    }
    const held = await link.use((nats) =>
      bucket.swap(nats, turnKey(message), encode(FACT_FORMAT, fact), agreed.revision),
    )
    const owed = held && outbox.advance(item, 'owed')
    if (owed) return { item: owed, turn: { ...fact, revision: held.revision } }
    outbox.remove(item)
  } catch (error) {
    if (item) outbox.advance(item, 'void')
    await refund()
    throw error
  }
  await refund()
  return undefined
}

async function unreadOf({ members }: SendingParts, nats: Nats, name: string): Promise<number> {
  const member = members.elsewhere(name)
  if (member?.up) return member.unread
  const info = await (await openConsumer(nats, name)).info(true)
  return (member?.unread ?? 0) + waitingFor(info)
}

/** A turn is taken before its message is published, and may yet be given back. Only a reply that has come is one. */
function unarrived({ context }: Parts, send: Send, { value }: Known): Refusal | undefined {
  const { from, to, owed, granted } = send
  if (owed || granted || !takesTurn(send) || from === HUMAN || !isExchange(value)) return undefined
  const isOpen = context.now() - value.at < Math.min(DAY_MS, value.keepMs ?? 0)
  if (!isOpen || value.from !== to || value.count < 2 || value.id === '') return undefined
  if (findMessage(context, value.id, value.at - DAY_MS)) return undefined
  return refuse(
    'awaiting_reply',
    `${to}'s reply to your last message has not arrived yet. Read it before you write again.`,
  )
}

function receiptFor({ nc }: Nats, id: string): Promise<PeerAnswer | undefined> {
  return new Promise((resolve) => {
    const receipts = nc.subscribe(subject('receipt', id), {
      max: 1,
      callback: (error, receipt) =>
        resolve(error ? undefined : parseBody(answerSchema, Buffer.from(receipt.data))),
    })
    const timer = setTimeout(() => receipts.unsubscribe(), RECEIPT_MS)
    void receipts.closed.then(() => {
      clearTimeout(timer)
      resolve(undefined)
    })
  })
}
