import { explain, Fault, refusalLine } from '../core/refusal.ts'
import { DAY_MS } from '../core/time.ts'
import { keepSpares } from '../store/spares.ts'
import type { Answer, Call } from '../transport/protocol.ts'
import type { Channel } from './announcer.ts'
import { checkMember } from './directory.ts'
import { type Bell, Doorbell } from './doorbell.ts'
import { Evidence } from './evidence.ts'
import type { Addressee, Fleet } from './fleet.ts'
import type { Tracked } from './history.ts'
import { Inbox } from './inbox.ts'
import { ROUND_MS } from './loop.ts'
import type { Office } from './office.ts'
import { Permissions } from './permissions.ts'
import { escalateDue } from './questions.ts'
import { finishAbandoned } from './recover.ts'
import { Seat } from './seat.ts'

const STANDBY_ROUND_MS = 500

/** Activity is shown by the minute, so it need not be written at every call. */
const ACTIVITY_MS = 20_000

/** The client that is connected to this agent. */
export interface Session {
  readonly client: string
  readonly channel: Channel
  readonly bells: readonly Bell[]
  unreadChanged(): void
}

/** What the team toolset lends an agent once it is on. */
export interface TeamExtras {
  findPost(id: string): Tracked | undefined
  /** False if no copy can be made. */
  answerAsCopy(questionId: string): boolean
}

/** One running agent, from start to exit. */
export class Agent {
  readonly office: Office
  readonly evidence: Evidence
  readonly permissions: Permissions
  extras: TeamExtras | undefined
  readonly #seat: Seat
  readonly #log: (line: string) => void
  #inbox: Inbox | undefined
  #session: Session | undefined
  #doorbell: Doorbell | undefined
  #served: { fleet: Fleet; stop(): void } | undefined
  #activeAt = 0
  #attending: Promise<void> | undefined
  #timer: NodeJS.Timeout | undefined
  #lastLogged: string | undefined
  #prunedAt = Number.NEGATIVE_INFINITY
  #eachRound = async (): Promise<void> => {}
  #stopped = false

  constructor(office: Office, log: (line: string) => void) {
    this.office = office
    this.evidence = new Evidence(office)
    this.permissions = new Permissions(office)
    this.#log = log
    this.#seat = new Seat(office, (call) => this.#answer(call))
  }

  get name(): string {
    return this.#seat.name
  }

  /** Undefined in a second copy, which leaves the mail to the first. */
  get inbox(): Inbox | undefined {
    return this.#inbox
  }

  /** Never fails. A problem is met again, and explained, by each tool call. */
  async start(eachRound: () => Promise<void>): Promise<void> {
    this.#eachRound = eachRound
    await this.#attend()
      .then(eachRound)
      .catch((error: unknown) => this.report(error))
    this.#timer = setTimeout(() => this.#round(), STANDBY_ROUND_MS)
  }

  connect(session: Session): void {
    this.#session ??= session
    if (!this.#doorbell) this.#openSession()
  }

  noteActivity(): void {
    const activeAt = this.office.now()
    if (!this.#inbox || Math.abs(activeAt - this.#activeAt) < ACTIVITY_MS) return
    this.#activeAt = activeAt
    this.office.profiles.merge(this.name, { activeAt }).catch((error: unknown) => this.report(error))
  }

  /** Throws while the agent cannot work. */
  async ready(): Promise<void> {
    if (this.#inbox) checkMember(this.office, this.name)
    else await this.#attend()
  }

  requireInbox(): Inbox {
    if (this.#inbox) return this.#inbox
    const remedy = this.office.settings.behindGateway ? 'a token with another name' : 'another AGENT_HQ_NAME'
    throw new Fault('standby', `${this.standbyNote()} To run both, give this one ${remedy}.`)
  }

  standbyNote(): string {
    const { pid, gateway } = this.office.presences.live(this.name) ?? {}
    if (gateway)
      return `A caller of the gateway gets ${this.name}'s mail. This copy takes over when that falls silent, or after: agent-hq token revoke ${this.name}.`
    const machine = this.office.fleet?.members.holder(this.name)
    const which = pid ? ` (process ${pid})` : machine ? `, on ${machine},` : ''
    return `Another copy of ${this.name}${which} gets the mail. This one takes over when it stops.`
  }

  /** What is wrong without stopping the agent. */
  warnings(): string[] {
    const all = [
      this.office.registry.warning(),
      this.#seat.warning,
      ...(this.#inbox?.problems() ?? []),
      ...(this.office.fleet?.warnings(this.name) ?? []),
    ]
    return all.filter((warning) => warning !== undefined)
  }

  /** Logs a problem met in the background, once for as long as it repeats. */
  report(problem: unknown): void {
    const line = typeof problem === 'string' ? problem : refusalLine(explain(problem))
    if (line !== this.#lastLogged) this.#log(line)
    this.#lastLogged = line
  }

  async stop(): Promise<void> {
    this.#stopped = true
    clearTimeout(this.#timer)
    await this.#attending?.catch(() => {})
    this.#closeInbox()
    this.#seat.leave()
    this.office.peers.close()
  }

  #attend(): Promise<void> {
    this.#attending ??= this.#takeSeat().finally(() => {
      this.#attending = undefined
    })
    return this.#attending
  }

  async #takeSeat(): Promise<void> {
    const outcome = await this.#seat.attend()
    if (outcome === 'kept' && this.#inbox) return this.#serveFleet(this.#inbox)
    this.#closeInbox()
    if (outcome === 'standby') return this.report(this.standbyNote())
    keepSpares(this.office.settings.home)
    if (this.#seat.warning) this.report(this.#seat.warning)
    this.#inbox = new Inbox(this.office, this.name, this.evidence, (error) => this.report(error))
    this.#openSession()
    await this.#serveFleet(this.#inbox)
  }

  /** Takes this agent's mail from whichever fleet the office is in now. */
  async #serveFleet(inbox: Inbox): Promise<void> {
    const { fleet } = this.office
    if (fleet === this.#served?.fleet) return
    this.#served?.stop()
    const addressee: Addressee = {
      accept: (message, reached) => this.#received({ state: inbox.accept(message, reached) }),
      answer: (call) => this.#answer(call),
    }
    this.#served = fleet && { fleet, stop: fleet.mail.serve(this.name, addressee) }
    await fleet?.members.announce(this.name)
  }

  /** Starts pushing and ringing, once there is both a mailbox and a client. */
  #openSession(): void {
    const [inbox, session] = [this.#inbox, this.#session]
    if (!inbox || !session) return
    const doorbell = new Doorbell({
      office: this.office,
      owner: this.name,
      evidence: this.evidence,
      bells: session.bells,
      unread: () => inbox.unread(),
      report: (problem) => this.report(problem),
    })
    this.#doorbell = doorbell
    let last = '0 undefined'
    function changedTo(summary: string): void {
      if (summary !== last) session?.unreadChanged()
      last = summary
    }
    inbox.connect(session.channel, {
      listed(unread) {
        doorbell.notice(unread)
        changedTo(`${unread.length} ${unread.at(-1)?.id}`)
      },
      arrived(message) {
        doorbell.arrived(message)
        changedTo(`${Number.parseInt(last, 10) + 1} ${message.id}`)
      },
    })
  }

  #closeInbox(): void {
    this.#served?.stop()
    this.#served = undefined
    this.#inbox?.close()
    this.#doorbell?.close()
    this.#inbox = undefined
    this.#doorbell = undefined
  }

  #answer({ delivery, verdict, copy }: Call): Answer {
    if (copy) return { decided: this.extras?.answerAsCopy(copy) ?? false }
    if (verdict) return { decided: this.permissions.decide(verdict) }
    if (delivery) return this.#received(this.#inbox?.receive(delivery) ?? {})
    if (this.office.settings.behindGateway) return { polls: true }
    if (!this.#session || !this.#doorbell) return {}
    const ways = this.#doorbell.bells().map(({ way }) => way)
    return {
      reach: { client: this.#session.client.slice(0, 64), channelWorks: this.evidence.channelWorks, ways },
    }
  }

  #received(answer: Answer): Answer {
    return this.office.settings.behindGateway ? { ...answer, polls: true } : answer
  }

  async #round(): Promise<void> {
    try {
      await this.#attend()
      await this.#eachRound()
      if (this.#inbox) await this.#tidy(this.#inbox)
    } catch (error) {
      this.report(error)
    }
    if (!this.#stopped)
      this.#timer = setTimeout(() => this.#round(), this.#inbox ? ROUND_MS : STANDBY_ROUND_MS)
  }

  async #tidy(inbox: Inbox): Promise<void> {
    inbox.refresh()
    finishAbandoned(this.office)
    await escalateDue(this.office)
    const uptime = performance.now()
    if (uptime - this.#prunedAt < DAY_MS) return
    this.#prunedAt = uptime
    // A clock that has jumped ahead since the start must not take the whole history with it.
    const now = Math.min(this.office.now(), performance.timeOrigin + uptime)
    this.office.journal.prune(now - this.office.config().retentionDays * DAY_MS)
  }
}
