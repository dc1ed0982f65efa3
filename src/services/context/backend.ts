import type { AgentEntry } from '#config/registry/schema.ts'
import type { Finding } from '#core/finding.ts'
import type { Message } from '#core/messages/message.ts'
import type { Refusal } from '#core/refusal.ts'
import type { Lease, LeaseTerms } from '#services/jobs/lease.ts'
import type { Feed } from '#services/jobs/observer.ts'
import type { Sent } from '#services/mail/send.ts'
import type { Shared, SharedFormat } from '#store/disk/shared-json.ts'
import type { DocumentStore } from '#store/documents.ts'
import type { PeerAnswer, PeerCall } from '#transport/protocol.ts'

/** An agent whose name belongs to another machine, as that machine last described it. */
export interface Member {
  readonly machine: string
  readonly up: boolean
  /** What its own machine's registry says of it. */
  readonly entry: AgentEntry
  readonly madeUp?: boolean | undefined
  readonly status?: string | undefined
  readonly project?: string | undefined
  readonly branch?: string | undefined
  readonly activeAt?: number | undefined
  readonly unread: number
  readonly stuck: readonly string[]
}

/** Which machine has which name. Reading is from this machine's copy, and works while NATS is down. */
export interface Members {
  /** The names that belong to other machines. */
  names(): string[]
  elsewhere(name: string): Member | undefined
  /** The other machine that runs this name, or did when NATS last answered. */
  holder(name: string): string | undefined
  /** Makes a name this machine's. False if it runs on another. */
  claim(name: string): Promise<boolean>
  /** Tells the fleet how an agent of this machine stands now. */
  announce(name: string): Promise<void>
  /** Reports that this process waits for a name that runs on another machine. */
  reportTwin(name: string): Promise<void>
  forget(name: string): Promise<void>
  /** Mail that NATS holds for a stopped agent, as of the last `refresh` that counted it. */
  waiting(name: string): number
}

/** The running agent, as the fleet needs it. */
export interface Recipient {
  /** Stores a message, and says how far it got. */
  accept(message: Message, reached?: 'queued' | 'pushed'): PeerAnswer
  answer(call: PeerCall): PeerAnswer
}

/** Messages between machines. */
export interface FleetMail {
  /** Why this machine may not send as that agent, if it may not. */
  barred(from: string): Promise<Refusal | undefined>
  /** Runs a send by that agent, unless it is `barred`. */
  sendAs<T>(from: string, send: () => Promise<T>): Promise<T | Refusal>
  /** The refusal for a recipient that `isAway`, while NATS is down. */
  outOfReach(name: string): Refusal | undefined
  /** Whether mail to this name goes through NATS. */
  isAway(name: string): boolean
  /** Admits, stores and records a message to an agent that `isAway`. */
  post(message: Message, owed: boolean | undefined): Promise<Sent | Refusal>
  /** Admitted here, and not yet in NATS. */
  owed(): Message[]
  /** Takes an agent's mail and calls for as long as it runs. Returns the function that ends that. */
  serve(name: string, recipient: Recipient): () => void
  /** Fetches the mail that waits in NATS for an agent of this machine, unless another process serves it. */
  collect(name: string): Promise<void>
  call(name: string, call: PeerCall): Promise<PeerAnswer | undefined>
}

/** Jobs and deeds that one process does for the whole fleet. */
export interface FleetJobs {
  lease<State>(terms: LeaseTerms<State>): Lease<State>
  feed(): Feed
  forget(prefix: string, kept: readonly string[]): Promise<void>
  exclusively<T>(key: string, work: () => Promise<T>): Promise<T | undefined>
}

export interface FleetTeam {
  shared<T extends object>(kind: string, name: string, format: SharedFormat<T>): Shared<T>
  names(kind: string): string[]
  readonly documents: DocumentStore
}

export interface FleetStatus {
  readonly machine: string
  readonly connected: boolean
  readonly machines: readonly { readonly name: string; readonly up: boolean }[]
  readonly warnings: readonly string[]
}

/** The other machines. It is made in `src/fleet/`, which is loaded only where a fleet is configured. */
export interface Fleet {
  /** The same for as long as the settings are. */
  readonly key: string
  readonly machine: string
  readonly members: Members
  readonly mail: FleetMail
  readonly jobs: FleetJobs
  readonly team: FleetTeam
  /** What to add to this machine's clock to get the fleet's. */
  offsetMs(): number
  /** Brings this machine's copies up to now, if NATS answers. It never throws. */
  refresh(options?: { readonly countMail: boolean }): Promise<void>
  /** Hands on what has happened here, if NATS answers. It never throws. */
  flush(): Promise<void>
  /** What is wrong: all of it, or what concerns one agent. */
  warnings(name?: string): string[]
  status(): FleetStatus
  check(): Promise<Finding[]>
  close(): Promise<void>
}
