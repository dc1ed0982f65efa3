import { randomBytes } from 'node:crypto'
import { errorCode } from '#core/refusal.ts'
import { checkMember } from '#services/agents/directory.ts'
import type { NameRequest } from '#services/context/agents.ts'
import type { Context } from '#services/context/context.ts'
import type { Presence } from '#store/presence.ts'
import { type Listener, listen } from '#transport/listener.ts'
import type { PeerAnswer, PeerCall } from '#transport/protocol.ts'

/** This process's hold on an agent's name: the presence file and the listener. One process has it at a time. */
export class NameHolder {
  private readonly secret: string = randomBytes(32).toString('hex')
  #name: string | undefined
  private madeUp = false
  private listener: Listener | undefined
  private wantedPort: number | undefined
  warning: string | undefined
  /** The secret of the last rival that was seen to be real, so that it is called only once. */
  private checkedRival: string | undefined

  constructor(
    private readonly context: Context,
    private readonly answer: (call: PeerCall) => PeerAnswer,
  ) {}

  get name(): string {
    return this.#name ?? this.context.settings.name ?? this.context.settings.defaultName
  }

  /** Takes the name if it is free, and mends it if it is ours. */
  async holdName(): Promise<'kept' | 'taken' | 'standby'> {
    checkMember(this.context, this.name)
    const kept = this.listener !== undefined && (await this.context.agents.holds(this.name, this.secret))
    if (!kept) {
      if (!(await this.claimName())) {
        this.closeListener()
        return 'standby'
      }
      await this.context.profiles.merge(this.name, {
        madeUp: this.madeUp,
        project: this.context.caller.folder,
        activeAt: this.context.now(),
      })
    }
    const { settings } = this.context
    const port = settings.port ?? this.context.config().agents.get(this.name)?.port ?? 0
    if (!this.listener || port !== this.wantedPort) await this.listenOn(port)
    return kept ? 'kept' : 'taken'
  }

  leave(): void {
    const { presences, profiles } = this.context
    if (!this.listener) return
    if (this.madeUp && this.context.mailbox(this.name).removeIfEmpty()) profiles.forget(this.name)
    presences.release(this.name)
    this.closeListener()
  }

  /** Only a name that came from the folder moves on to `-2`. A chosen name waits until it is free. */
  private async claimName(): Promise<boolean> {
    const { settings } = this.context
    const { open, agents } = this.context.config()
    const first = this.name
    const mayNumber = this.#name === undefined && settings.name === undefined && open
    this.#name = first
    if (await this.claim(first, !mayNumber)) return true
    for (let n = 2; mayNumber; n++) {
      const name = `${first}-${n}`
      const { hasRun, madeUp } = this.context.agents.info(name)
      const isChosen = agents.has(name) || (hasRun && !madeUp)
      if (isChosen || !(await this.claim(name, false))) continue
      this.#name = name
      this.madeUp = true
      return true
    }
    return false
  }

  private async claim(name: string, waits: boolean): Promise<boolean> {
    const rival = this.context.presences.live(name)
    if (rival && rival.secret !== this.secret && !(await this.isStale(rival))) return false
    return this.context.agents.claim(name, { presence: this.presence(), stale: rival, waits })
  }

  /** A dead agent's process id may have passed to another program. */
  private async isStale(rival: Presence): Promise<boolean> {
    if (rival.secret === this.checkedRival || rival.port === undefined) return false
    if ((await this.context.peers.call(rival, {})) === 'absent') return true
    this.checkedRival = rival.secret
    return false
  }

  private presence(): NameRequest['presence'] {
    const {
      settings: { session },
      caller,
    } = this.context
    return {
      secret: this.secret,
      port: this.listener?.port,
      warning: this.warning,
      session,
      gateway: caller.polls,
    }
  }

  private async listenOn(port: number): Promise<void> {
    const old = this.listener
    this.warning = undefined
    if (old?.port !== port) {
      this.listener = await listen(port, this.secret, this.answer).catch(async (error: unknown) => {
        if (port === 0) throw error
        const other = await listen(0, this.secret, this.answer)
        const why = errorCode(error) === 'EADDRINUSE' ? 'is held by another program' : 'cannot be used'
        this.warning = `Port ${port} ${why}, so ${this.name} listens on ${other.port}. Mail is not affected.`
        return other
      })
    }
    this.wantedPort = port
    await this.context.presences.claim(this.name, this.presence())
    if (old !== this.listener) old?.close()
  }

  private closeListener(): void {
    this.listener?.close()
    this.listener = undefined
  }
}
