import { randomBytes } from 'node:crypto'
import { errorCode } from '../core/refusal.ts'
import type { Presence } from '../store/presence.ts'
import { type Listener, listen } from '../transport/listener.ts'
import type { Answer, Call } from '../transport/protocol.ts'
import { checkMember } from './directory.ts'
import type { Office } from './office.ts'

/** This process's hold on an agent's name: the presence file and the listener. One process has it at a time. */
export class Seat {
  readonly #office: Office
  readonly #answer: (call: Call) => Answer
  readonly #secret: string = randomBytes(32).toString('hex')
  #name: string | undefined
  #madeUp = false
  #listener: Listener | undefined
  #wantedPort: number | undefined
  #warning: string | undefined
  /** The secret of the last rival that was seen to be real, so that it is called only once. */
  #checkedRival: string | undefined

  constructor(office: Office, answer: (call: Call) => Answer) {
    this.#office = office
    this.#answer = answer
  }

  get name(): string {
    return this.#name ?? this.#office.settings.name ?? this.#office.settings.defaultName
  }

  get warning(): string | undefined {
    return this.#warning
  }

  /** Takes the seat if it is free, and mends it if it is ours. */
  async attend(): Promise<'kept' | 'taken' | 'standby'> {
    checkMember(this.#office, this.name)
    const isMine =
      this.#office.presences.live(this.name)?.secret === this.#secret && this.#listener !== undefined
    const kept = isMine && (await this.#holdInFleet(this.name))
    if (!kept) {
      if (!(await this.#claimName())) {
        this.#hangUp()
        await this.#office.fleet?.members.reportTwin(this.name)
        return 'standby'
      }
      await this.#office.profiles.merge(this.name, {
        madeUp: this.#madeUp,
        project: this.#office.settings.behindGateway ? undefined : this.#office.settings.project,
        activeAt: this.#office.now(),
      })
    }
    const { settings } = this.#office
    const port = settings.port ?? this.#office.config().agents.get(this.name)?.port ?? 0
    if (!this.#listener || port !== this.#wantedPort) await this.#listenOn(port)
    return kept ? 'kept' : 'taken'
  }

  leave(): void {
    const { presences, profiles } = this.#office
    if (!this.#listener) return
    if (this.#madeUp && this.#office.mailbox(this.name).removeIfEmpty()) profiles.forget(this.name)
    presences.release(this.name)
    this.#hangUp()
  }

  /** Only a name that came from the folder moves on to `-2`. A chosen name waits for its seat. */
  async #claimName(): Promise<boolean> {
    const { settings, profiles } = this.#office
    const { open, agents } = this.#office.config()
    const first = this.name
    const mayNumber = this.#name === undefined && settings.name === undefined && open
    this.#name = first
    if (await this.#claim(first)) return true
    for (let n = 2; mayNumber; n++) {
      const name = `${first}-${n}`
      const known = this.#office.fleet?.members.elsewhere(name) ?? (profiles.has(name) && profiles.read(name))
      const isChosen = agents.has(name) || (known && !known.madeUp)
      if (isChosen || !(await this.#claim(name))) continue
      this.#name = name
      this.#madeUp = true
      return true
    }
    return false
  }

  async #claim(name: string): Promise<boolean> {
    const rival = this.#office.presences.live(name)
    if (rival && rival.secret !== this.#secret && !(await this.#isGhost(rival))) return false
    if (this.#office.fleet?.members.holder(name)) return false
    return (await this.#publish(name, rival)) && this.#holdInFleet(name)
  }

  /** Gives the name up here if it runs on another machine. */
  async #holdInFleet(name: string): Promise<boolean> {
    const { fleet, presences } = this.#office
    if (!fleet || (await fleet.members.claim(name))) return true
    presences.release(name)
    return false
  }

  /** A dead agent's process id may have passed to another program. */
  async #isGhost(rival: Presence): Promise<boolean> {
    if (rival.secret === this.#checkedRival || rival.port === undefined) return false
    if ((await this.#office.peers.call(rival, {})) === 'absent') return true
    this.#checkedRival = rival.secret
    return false
  }

  #publish(name: string, ghost?: Presence): Promise<boolean> {
    const details = {
      secret: this.#secret,
      port: this.#listener?.port,
      warning: this.#warning,
      session: this.#office.settings.session,
      gateway: this.#office.settings.behindGateway,
    }
    return this.#office.presences.claim(name, details, ghost)
  }

  async #listenOn(port: number): Promise<void> {
    const old = this.#listener
    this.#warning = undefined
    if (old?.port !== port) {
      this.#listener = await listen(port, this.#secret, this.#answer).catch(async (error: unknown) => {
        if (port === 0) throw error
        const other = await listen(0, this.#secret, this.#answer)
        const why = errorCode(error) === 'EADDRINUSE' ? 'is held by another program' : 'cannot be used'
        this.#warning = `Port ${port} ${why}, so ${this.name} listens on ${other.port}. Mail is not affected.`
        return other
      })
    }
    this.#wantedPort = port
    await this.#publish(this.name)
    if (old !== this.#listener) old?.close()
  }

  #hangUp(): void {
    this.#listener?.close()
    this.#listener = undefined
  }
}
