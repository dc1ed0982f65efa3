import { randomBytes } from 'node:crypto'
import { errorCode } from '#core/refusal.ts'
import { checkMember } from '#services/agents/directory.ts'
import type { Context } from '#services/context/context.ts'
import type { Presence } from '#store/presence.ts'
import { type Listener, listen } from '#transport/listener.ts'
import type { PeerAnswer, PeerCall } from '#transport/protocol.ts'

/** This process's hold on an agent's name: the presence file and the listener. One process has it at a time. */
export class NameHolder {
  readonly #context: Context
  readonly #answer: (call: PeerCall) => PeerAnswer
  readonly #secret: string = randomBytes(32).toString('hex')
  #name: string | undefined
  #madeUp = false
  #listener: Listener | undefined
  #wantedPort: number | undefined
  #warning: string | undefined
  /** The secret of the last rival that was seen to be real, so that it is called only once. */
  #checkedRival: string | undefined

  constructor(context: Context, answer: (call: PeerCall) => PeerAnswer) {
    this.#context = context
    this.#answer = answer
  }

  get name(): string {
    return this.#name ?? this.#context.settings.name ?? this.#context.settings.defaultName
  }

  get warning(): string | undefined {
    return this.#warning
  }

  /** Takes the seat if it is free, and mends it if it is ours. */
  async holdName(): Promise<'kept' | 'taken' | 'standby'> {
    checkMember(this.#context, this.name)
    const isMine =
      this.#context.presences.live(this.name)?.secret === this.#secret && this.#listener !== undefined
    const kept = isMine && (await this.#holdInFleet(this.name))
    if (!kept) {
      if (!(await this.#claimName())) {
        this.#closeListener()
        await this.#context.fleet?.members.reportTwin(this.name)
        return 'standby'
      }
      await this.#context.profiles.merge(this.name, {
        madeUp: this.#madeUp,
        project: this.#context.settings.behindGateway ? undefined : this.#context.settings.project,
        activeAt: this.#context.now(),
      })
    }
    const { settings } = this.#context
    const port = settings.port ?? this.#context.config().agents.get(this.name)?.port ?? 0
    if (!this.#listener || port !== this.#wantedPort) await this.#listenOn(port)
    return kept ? 'kept' : 'taken'
  }

  leave(): void {
    const { presences, profiles } = this.#context
    if (!this.#listener) return
    if (this.#madeUp && this.#context.mailbox(this.name).removeIfEmpty()) profiles.forget(this.name)
    presences.release(this.name)
    this.#closeListener()
  }

  /** Only a name that came from the folder moves on to `-2`. A chosen name waits for its seat. */
  async #claimName(): Promise<boolean> {
    const { settings, profiles } = this.#context
    const { open, agents } = this.#context.config()
    const first = this.name
    const mayNumber = this.#name === undefined && settings.name === undefined && open
    this.#name = first
    if (await this.#claim(first)) return true
    for (let n = 2; mayNumber; n++) {
      const name = `${first}-${n}`
      const known =
        this.#context.fleet?.members.elsewhere(name) ?? (profiles.has(name) && profiles.read(name))
      const isChosen = agents.has(name) || (known && !known.madeUp)
      if (isChosen || !(await this.#claim(name))) continue
      this.#name = name
      this.#madeUp = true
      return true
    }
    return false
  }

  async #claim(name: string): Promise<boolean> {
    const rival = this.#context.presences.live(name)
    if (rival && rival.secret !== this.#secret && !(await this.#isStale(rival))) return false
    if (this.#context.fleet?.members.holder(name)) return false
    return (await this.#publish(name, rival)) && this.#holdInFleet(name)
  }

  /** Gives the name up here if it runs on another machine. */
  async #holdInFleet(name: string): Promise<boolean> {
    const { fleet, presences } = this.#context
    if (!fleet || (await fleet.members.claim(name))) return true
    presences.release(name)
    return false
  }

  /** A dead agent's process id may have passed to another program. */
  async #isStale(rival: Presence): Promise<boolean> {
    if (rival.secret === this.#checkedRival || rival.port === undefined) return false
    if ((await this.#context.peers.call(rival, {})) === 'absent') return true
    this.#checkedRival = rival.secret
    return false
  }

  #publish(name: string, stale?: Presence): Promise<boolean> {
    const details = {
      secret: this.#secret,
      port: this.#listener?.port,
      warning: this.#warning,
      session: this.#context.settings.session,
      gateway: this.#context.settings.behindGateway,
    }
    return this.#context.presences.claim(name, details, stale)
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

  #closeListener(): void {
    this.#listener?.close()
    this.#listener = undefined
  }
}
