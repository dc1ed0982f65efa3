import { parse } from 'node:path'
import { LiveRegistry } from '#config/registry/live-registry.ts'
import type { Registry } from '#config/registry/registry.ts'
import type { Settings } from '#config/settings.ts'
import { EMPTY_LEDGER, type Ledger, ledgerSchema } from '#core/guardrails/ledger.ts'
import { Fault } from '#core/refusal.ts'
import { SharedJson } from '#store/disk/shared-json.ts'
import { Journal } from '#store/journal.ts'
import { Mailbox } from '#store/mailbox.ts'
import { Outbox } from '#store/outbox.ts'
import { Presences } from '#store/presence.ts'
import { Profiles } from '#store/profiles.ts'
import { Peers } from '#transport/peers.ts'
import type { Fleet } from './backend.ts'
import { replayLedger } from './rebuild-ledger.ts'

/** Everything that a use case works with. Opening it touches no file. */
export interface Context {
  readonly settings: Settings
  readonly registry: LiveRegistry
  readonly ledger: SharedJson<Ledger>
  readonly journal: Journal
  readonly outbox: Outbox
  readonly presences: Presences
  readonly profiles: Profiles
  readonly peers: Peers
  /** Set while this process is in a fleet. */
  fleet: Fleet | undefined
  mailbox(owner: string): Mailbox
  /** The registry in force. Throws while the configuration is unusable. */
  config(): Registry
  /** In a fleet, by its clock and not this machine's. */
  now(): number
}

export function openContext(settings: Settings, clock: () => number = Date.now): Context {
  const now = (): number => clock() + (context.fleet?.offsetMs() ?? 0)
  const { home } = settings
  const registry = new LiveRegistry(settings)
  const journal = new Journal(home)

  function config(): Registry {
    if (settings.problems.length > 0) throw new Fault('config', settings.problems.join('\n'))
    return registry.current()
  }

  const context: Context = {
    settings,
    fleet: undefined,
    registry,
    journal,
    ledger: new SharedJson(home, 'exchanges.json', {
      version: 1,
      schema: ledgerSchema,
      empty: EMPTY_LEDGER,
      rebuild: () => replayLedger(journal, config().rules, now()),
    }),
    outbox: new Outbox(home),
    presences: new Presences(home),
    profiles: new Profiles(home),
    peers: new Peers(),
    mailbox: (owner) => new Mailbox(home, owner),
    config,
    now,
  }
  return context
}

/** The same office, for an agent whose client is elsewhere. It follows the first into and out of a fleet. */
export function officeBehindGateway(context: Context, name: string): Context {
  const settings: Settings = {
    ...context.settings,
    name,
    project: parse(context.settings.home).root,
    port: undefined,
    session: undefined,
    behindGateway: true,
  }
  return Object.assign(Object.create(context) as Context, { settings, peers: new Peers() })
}
