import { setTimeout as sleep } from 'node:timers/promises'
import type { Known } from '../core/facts.ts'
import type { Send } from '../core/ledger.ts'
import { MAX_UNREAD } from '../core/limits.ts'
import type { Message } from '../core/message.ts'
import { HUMAN, pairKey } from '../core/names.ts'
import { isRefusal, type Refusal, refuse } from '../core/refusal.ts'
import { ruleFor } from '../core/rules.ts'
import { DAY_MS } from '../core/time.ts'
import { pass } from '../office/gate.ts'
import { findMessage } from '../office/history.ts'
import { mailboxFull, type Sent } from '../office/send.ts'
import { encode } from '../store/format.ts'
import { type Answer, answerSchema, parseBody } from '../transport/protocol.ts'
import type { Courier } from './courier.ts'
import { waitingFor } from './follow.ts'
import { FACT_FORMAT, type Guardrails, knownOf } from './guardrails.ts'
import type { Keys } from './keys.ts'
import { Unreachable, unlessUnreachable, type Wire } from './link.ts'
import type { Machines } from './machines.ts'
import type { FleetMembers } from './members.ts'
import { subject, TURN } from './names.ts'
import type { Parcel } from './parcels.ts'
import type { Parts } from './parts.ts'
import { openConsumer } from './receiving.ts'
import { type Turns, turnKey } from './turns.ts'

const MOST_TRIES = 10

/** As long as a peer on this machine gets. */
const RECEIPT_MS = 1000

export interface SendingParts extends Parts {
  readonly keys: Keys
  readonly guardrails: Guardrails
  readonly machines: Machines
  readonly members: FleetMembers
  readonly courier: Courier
  readonly turns: Turns
}

interface Admitted {
  readonly parcel: Parcel
  /** The pair's key with this message in it. */
  readonly turn?: Known
}

export function outOfReach({ members }: SendingParts, to: string, trouble: string): Refusal {
  const machine = members.elsewhere(to)?.machine
  return refuse(
    'unreachable',
    `${to} ${machine ? `is on ${machine}` : 'has not run on this machine'}, and the fleet's NATS server cannot be used: ${trouble}\n` +
      'Nothing was sent or used up. Try again later. Agents on this machine can still be reached.',
  )
}

/** Sends to another machine: take the pair's turn by compare-and-swap, publish, and wait a moment for the receipt. */
export async function sendAcross(
  parts: SendingParts,
  message: Message,
  owed: boolean | undefined,
): Promise<Sent | Refusal> {
  const { link, courier, guardrails, members } = parts
  const member = members.elsewhere(message.to)
  const admitted = await admit(parts, message, owed).catch((error: unknown) => {
    if (!(error instanceof Unreachable)) throw error
    return outOfReach(parts, message.to, error.trouble)
  })
  if (isRefusal(admitted)) return admitted

  const { parcel, turn } = admitted
  const running = member?.up ?? false
  const wire = link.wire
  const receipt = wire && running && !message.toCopy ? receiptFor(wire, message.id) : undefined
  const marks: Record<string, string> = turn ? { [TURN]: JSON.stringify(turn) } : {}
  const sequence = await link.use((now) => courier.publish(now, message, marks)).catch(unlessUnreachable)
  const answer = sequence === undefined ? undefined : await receipt
  if (sequence === undefined) courier.parcels.sync(parcel)
  // The message has gone, so nothing that fails from here on may read as a failed send.
  else await courier.published(parcel, message, sequence).catch(parts.report)
  if (turn) await guardrails.absorb([[turnKey(message), turn]]).catch(parts.report)
  return {
    message,
    state: answer?.state ?? 'queued',
    running,
    polls: answer?.polls,
    across: { machine: member?.machine, held: sequence === undefined },
  }
}

async function admit(
  parts: SendingParts,
  message: Message,
  owed: boolean | undefined,
): Promise<Admitted | Refusal> {
  const { link, keys, courier, machine, machines, turns } = parts
  const key = turnKey(message)
  const guess = await link.use(async (wire) => {
    if (machine.isClockInDoubt) await machines.beat(wire)
    await courier.finish(wire, message)
    return (await unreadOf(parts, wire, message.to)) < MAX_UNREAD && turns.guess(wire, key)
  })
  if (!guess) return mailboxFull(message.to)

  const { hasArrived, ...likely } = guess
  const send = { ...message, owed }
  if (takesTurns(parts, send) && (hasArrived || !unarrived(parts, send, likely))) {
    const admitted = await takeTurn(parts, send, message, likely, true)
    if (admitted && !isRefusal(admitted)) return admitted
  }
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    // For a send that takes no turn, this read is what finds a server that has gone silent.
    const agreed = knownOf(key, await link.use((wire) => keys.get(wire, key)))
    const admitted = unarrived(parts, send, agreed) ?? (await takeTurn(parts, send, message, agreed, false))
    if (admitted) return admitted
    await sleep(Math.random() * 2 ** tries)
  }
  return refuse(
    'conflict',
    `other sends between you and ${message.to} kept coming first. Nothing was sent. Try again.`,
  )
}

function takesTurns({ office }: Parts, { from, to }: Send): boolean {
  const { rules } = office.config()
  return from !== HUMAN && (rules.cooldownOverrideMs ?? ruleFor(rules, pairKey(from, to)).cooldownMs) > 0
}

/** Passes the gate, and swaps the result into NATS. Undefined if the key is no longer as `agreed`. */
async function takeTurn(
  { office, link, keys, courier: { parcels } }: SendingParts,
  send: Send,
  message: Message,
  agreed: Known,
  isGuess: boolean,
): Promise<Admitted | Refusal | undefined> {
  const passed = await pass(office, send, { agreed, isGuess })
  if (isRefusal(passed)) return passed
  const { before, after, refund } = passed
  let parcel: Parcel | undefined
  try {
    if (!before && !after) return { parcel: parcels.write({ message }, 'owed') }
    parcel = parcels.write({ message, before }, 'asking')
    const fact = {
      at: after?.at ?? office.now(),
      value: after && { ...after, ...(before && { follows: before.id }) },
    }
    const held = await link.use((wire) =>
      keys.swap(wire, turnKey(message), encode(FACT_FORMAT, fact), agreed.revision),
    )
    const owed = held && parcels.advance(parcel, 'owed')
    if (owed) return { parcel: owed, turn: { ...fact, revision: held.revision } }
    parcels.remove(parcel)
  } catch (error) {
    if (parcel) parcels.advance(parcel, 'void')
    await refund()
    throw error
  }
  await refund()
  return undefined
}

async function unreadOf({ members }: SendingParts, wire: Wire, name: string): Promise<number> {
  const member = members.elsewhere(name)
  if (member?.up) return member.unread
  const info = await (await openConsumer(wire, name)).info(true)
  return (member?.unread ?? 0) + waitingFor(info)
}

/** A turn is taken before its message is published, and may yet be given back. Only a reply that has come is one. */
function unarrived({ office }: Parts, { from, to, owed }: Send, { value }: Known): Refusal | undefined {
  if (owed || from === HUMAN || typeof value !== 'object' || !('count' in value)) return undefined
  const isOpen = office.now() - value.at < Math.min(DAY_MS, value.keepMs ?? 0)
  if (!isOpen || value.from !== to || value.count < 2 || value.id === '') return undefined
  if (findMessage(office, value.id, value.at - DAY_MS)) return undefined
  return refuse(
    'awaiting_reply',
    `${to}'s reply to your last message has not arrived yet. Read it before you write again.`,
  )
}

function receiptFor({ nc }: Wire, id: string): Promise<Answer | undefined> {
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
