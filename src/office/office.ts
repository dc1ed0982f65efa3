import { parse } from 'node:path'
import type { Registry } from '../config/registry.ts'
import { LiveRegistry } from '../config/registry-file.ts'
import type { Settings } from '../config/settings.ts'
import { EMPTY_LEDGER, type Ledger, ledgerSchema } from '../core/ledger.ts'
import { Fault } from '../core/refusal.ts'
import { Journal } from '../store/journal.ts'
import { Mailbox } from '../store/mailbox.ts'
import { Outbox } from '../store/outbox.ts'
import { Presences } from '../store/presence.ts'
import { Profiles } from '../store/profiles.ts'
import { SharedJson } from '../store/shared-json.ts'
import { Peers } from '../transport/peers.ts'
import type { Fleet } from './fleet.ts'
import { replayLedger } from './replay.ts'

/** Everything that a use case works with. Opening it touches no file. */
export interface Office {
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

export function openOffice(settings: Settings, clock: () => number = Date.now): Office {
  const now = (): number => clock() + (office.fleet?.offsetMs() ?? 0)
  const { home } = settings
  const registry = new LiveRegistry(settings)
  const journal = new Journal(home)

  function config(): Registry {
    if (settings.problems.length > 0) throw new Fault('config', settings.problems.join('\n'))
    return registry.current()
  }

  const office: Office = {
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
  return office
}

/** The same office, for an agent whose client is elsewhere. It follows the first into and out of a fleet. */
export function officeBehindGateway(office: Office, name: string): Office {
  const settings: Settings = {
    ...office.settings,
    name,
    project: parse(office.settings.home).root,
    port: undefined,
    session: undefined,
    behindGateway: true,
  }
  return Object.assign(Object.create(office) as Office, { settings, peers: new Peers() })
}
