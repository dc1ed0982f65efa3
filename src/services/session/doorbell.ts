import { doorbellOf } from '#config/registry/registry.ts'
import type { Message } from '#core/messages/message.ts'
import {
  MOST_RINGS,
  nextRingAt,
  type Ringing,
  type RingTiming,
  ringText,
  stuckAt,
  type Way,
} from '#core/ring.ts'
import type { Context } from '#services/context/context.ts'
import type { ReadEvidence } from '#services/mail/read-evidence.ts'
import { openEach, priorityOf } from '#services/mail/unread.ts'
import type { Slot } from '#store/mailbox.ts'

/** Bounds the files opened, and the ids recorded, for one ring. */
const MOST_NAMED = 200

/** One way of getting a session's attention. */
export interface Bell {
  readonly way: Way
  /** Whether it has any chance with this client, in this environment. */
  usable(): boolean
  /** `busy` means that it is not safe now, and may be soon. */
  ring(text: string): Promise<'rung' | 'busy' | 'failed'>
}

export interface DoorbellParts {
  readonly context: Context
  readonly owner: string
  readonly evidence: ReadEvidence
  readonly bells: readonly Bell[]
  unread(): Slot[]
  report(problem: unknown): void
}

interface Watched extends Ringing {
  readonly stuck: boolean
}

/** Rings for mail that stays unread, and tells the human when that does not help. It never sends a message. */
export class Doorbell {
  private watched = new Map<string, Watched>()
  private timer: NodeJS.Timeout | undefined
  private armedFor = Number.POSITIVE_INFINITY
  private serial = 0
  private notBefore = 0
  private mayHaveStuck = true
  private working = false
  private closed = false

  constructor(private readonly parts: DoorbellParts) {}

  /** The ways that are turned on and can work, in order. */
  bells(): Bell[] {
    const { ways } = this.settings()
    return this.parts.bells.filter((bell) => ways.includes(bell.way) && bell.usable())
  }

  /** Takes the mail that is unread now. With none, no timer runs. */
  notice(unread: readonly Slot[]): void {
    const now = performance.now()
    const { context, owner } = this.parts
    // Of a long backlog, only the newest are opened to learn their priority.
    const arrived = (id: string, index: number): Watched => {
      const priority = index >= unread.length - MOST_NAMED ? priorityOf(context, owner, id) : undefined
      return { lastAt: now, rings: 0, stuck: false, priority }
    }
    this.watched = new Map(unread.map(({ id }, index) => [id, this.watched.get(id) ?? arrived(id, index)]))
    if (unread.length === 0 && this.mayHaveStuck) this.forgetStuck()
    this.arm()
  }

  arrived({ id, priority }: Message): void {
    const mail: Watched = { lastAt: performance.now(), rings: 0, stuck: false, priority }
    this.watched.set(id, mail)
    if (nextRingAt(mail, this.timing()) < this.armedFor) this.arm()
  }

  close(): void {
    this.closed = true
    clearTimeout(this.timer)
  }

  private settings(): ReturnType<typeof doorbellOf> {
    const { context, owner } = this.parts
    const settings = doorbellOf(context.config(), owner)
    return { ...settings, ways: context.settings.doorbell ?? settings.ways }
  }

  private ringable(): [string, Watched][] {
    return [...this.watched].filter(([, { priority }]) => priority !== 'low')
  }

  private timing(): RingTiming {
    return { firstWaitMs: this.settings().firstWaitMs, channelWorks: this.parts.evidence.channelWorks }
  }

  private arm(): void {
    clearTimeout(this.timer)
    this.armedFor = Number.POSITIVE_INFINITY
    if (this.working || this.closed || this.watched.size === 0) return
    const timing = this.timing()
    let next = Number.POSITIVE_INFINITY
    for (const [, mail] of this.ringable()) {
      next = Math.min(next, Math.max(nextRingAt(mail, timing), this.notBefore))
      if (!mail.stuck) next = Math.min(next, stuckAt(mail, timing))
    }
    this.armedFor = next
    if (Number.isFinite(next)) this.timer = setTimeout(() => this.work(), next - performance.now())
  }

  private async work(): Promise<void> {
    this.working = true
    try {
      this.notice(this.parts.unread())
      await this.ringIfDue()
      await this.giveUpIfDue()
      this.working = false
      this.arm()
    } catch (error) {
      // The agent's next round calls `notice`, which tries again.
      this.working = false
      this.parts.report(error)
    }
  }

  private async ringIfDue(): Promise<void> {
    const { context, owner } = this.parts
    const timing = this.timing()
    const now = performance.now()
    const all = this.ringable()
    if (now < this.notBefore || !all.some(([, mail]) => nextRingAt(mail, timing) <= now)) return

    const ids = all.map(([id]) => id)
    const text = ringText(ids.length, this.sendersOf(ids), this.serial + 1, context.now())
    const outcome = await this.tryBells(
      text,
      all.some(([, mail]) => mail.rings === 0),
    )
    if (outcome === 'busy') {
      const waits = all.every(([, mail]) => mail.stuck) ? 10 : 2
      this.notBefore = performance.now() + waits * timing.firstWaitMs
      return
    }
    this.change(ids, (mail) => ({ rings: Math.min(mail.rings + 1, MOST_RINGS), lastAt: performance.now() }))
    if (outcome === undefined) return
    this.serial++
    context.record({ type: 'ring', agent: owner, way: outcome, ids: ids.slice(-MOST_NAMED) })
  }

  /** Only a first ring passes over a busy bell. The others are kept for when it is free. */
  private async tryBells(text: string, isFirst: boolean): Promise<Way | 'busy' | undefined> {
    let busy = false
    for (const bell of this.bells()) {
      const outcome = await bell.ring(text)
      if (outcome === 'rung') return bell.way
      busy ||= outcome === 'busy'
      if (busy && !isFirst) break
    }
    return busy ? 'busy' : undefined
  }

  private async giveUpIfDue(): Promise<void> {
    const { context, owner } = this.parts
    const timing = this.timing()
    // Mail that came in a burst shared its rings, and shares its notice.
    const soon = performance.now() + timing.firstWaitMs
    const late = this.ringable().filter(([, mail]) => !mail.stuck && stuckAt(mail, timing) <= soon)
    if (!late.some(([, mail]) => stuckAt(mail, timing) <= performance.now())) return
    const lateIds = late.map(([id]) => id)
    // An earlier process may have reported some of it.
    const { stuckThrough = '' } = context.profiles.read(owner)
    const ids = lateIds.filter((id) => id > stuckThrough)
    if (ids.length > 0) {
      const from = this.sendersOf(ids)
      this.mayHaveStuck = true
      await context.profiles.merge(owner, { stuckThrough: ids.at(-1) })
      const entry = { agent: owner, from, count: ids.length, ids: ids.slice(-MOST_NAMED) }
      context.record({ type: 'stuck', ...entry })
    }
    this.change(lateIds, () => ({ stuck: true }))
  }

  /** After a clock is set back, new mail can have a lower id, and would be taken for stuck. */
  private forgetStuck(): void {
    const { context, owner, report } = this.parts
    this.mayHaveStuck = false
    if (context.profiles.read(owner).stuckThrough)
      context.profiles.merge(owner, { stuckThrough: undefined }).catch(report)
  }

  private change(ids: readonly string[], changes: (mail: Watched) => Partial<Watched>): void {
    for (const id of ids) {
      const mail = this.watched.get(id)
      if (mail) this.watched.set(id, { ...mail, ...changes(mail) })
    }
  }

  private sendersOf(ids: readonly string[]): string[] {
    const slots = ids.slice(-MOST_NAMED).map((id) => ({ id }))
    const stored = openEach(this.parts.context, this.parts.owner, slots, () => {})
    return [...new Set([...stored].map(({ message }) => message.from))]
  }
}
