import { createHash } from 'node:crypto'
import type { FleetSettings } from '../config/fleet.ts'
import type { Fleet } from '../office/fleet.ts'
import { startLoop } from '../office/loop.ts'
import type { Office } from '../office/office.ts'
import { attempt } from './attempts.ts'
import { checkFleet } from './check.ts'
import { Courier } from './courier.ts'
import { catchUp } from './follow.ts'
import { Guardrails } from './guardrails.ts'
import { Jobs } from './jobs.ts'
import { Keeper } from './keeper.ts'
import { Keys } from './keys.ts'
import { Link, type Wire } from './link.ts'
import { Log } from './log.ts'
import { Machine } from './machine.ts'
import { Machines } from './machines.ts'
import { Mail } from './mail.ts'
import { FleetMembers } from './members.ts'
import { Shipping } from './shipping.ts'
import { Team } from './team.ts'
import { Turns } from './turns.ts'

/** Wires the fleet's parts together, and puts an office in it. It succeeds while NATS is down. */
export async function joinFleet(
  office: Office,
  settings: FleetSettings,
  report: (problem: unknown) => void,
): Promise<void> {
  const machine = await Machine.open(office.settings.home, settings.machine)
  const link = new Link(settings)
  const base = { office, link, machine, report }
  const [keys, log, shipping] = [new Keys(base), new Log(base), new Shipping(base)]
  const guardrails = new Guardrails(base, keys)
  const machines = new Machines(base, keys)
  const members = new FleetMembers(base, keys, machines)
  const courier = new Courier(base, keys, log)
  const parts = { ...base, keys, log, guardrails, machines, members, courier, turns: new Turns(keys) }
  const [team, jobs] = [new Team(parts), new Jobs(parts)]
  keys.copied = (copied) => guardrails.takeIn(copied)

  const journalAtJoin = office.journal.end()

  async function prepare(wire: Wire): Promise<void> {
    await machine.enter(wire.epoch)
    await shipping.begin(journalAtJoin, wire.epoch)
    const [isRewound] = await Promise.all([machines.isRewound(wire), log.realign(wire)])
    if (isRewound) await machine.rewind()
    await machines.beat(wire)
    await guardrails.seed()
    await catchUp(wire, keys)
    guardrails.listen(wire, () => attempt(parts, (now) => catchUp(now, keys)))
  }

  async function handOn(wire: Wire): Promise<void> {
    courier.gatherMoved()
    // Mail that is forwarded must come after its line in the history.
    const mail = shipping.ship(wire).then(() => courier.finish(wire))
    await Promise.all([mail, guardrails.share(wire), members.announceAll()])
  }

  function warnings(name?: string): string[] {
    if (link.wire) return members.twins(name === undefined ? undefined : [name])
    return [
      `The fleet's NATS server cannot be used: ${link.trouble} Until it can, only agents on this machine are reached.`,
    ]
  }

  await shipping.begin(journalAtJoin)
  const fleet: Fleet = {
    key: createHash('sha256').update(JSON.stringify(settings)).digest('hex'),
    machine: machine.name,
    members,
    mail: new Mail({ ...parts, jobs }),
    jobs,
    team,
    offsetMs: () => machine.offsetMs,
    refresh: (options) =>
      attempt(parts, async (wire) => {
        await Promise.all([catchUp(wire, keys), catchUp(wire, log)])
        await team.bringAlong()
        if (options?.countMail) await members.countMail(wire)
      }),
    flush: () => attempt(parts, handOn),
    warnings,
    status: () => ({
      machine: machine.name,
      connected: link.wire !== undefined,
      machines: members.otherMachines().map(({ name, up }) => ({ name, up })),
      warnings: warnings(),
    }),
    check: () => checkFleet(parts, settings),
    async close(): Promise<void> {
      await Promise.all([keeper.stop(), fleet.flush()])
      await link.close()
    },
  }
  office.fleet = fleet
  const [keeper] = await Promise.all([
    startLoop(new Keeper({ ...parts, copies: [keys, log], handOn }), report),
    link.open(prepare, machine.wasSilent).then((isSilent) => (isSilent ? machine.noteSilent() : undefined)),
  ])
}
