import { PAGE_CHARS } from '#core/limits.ts'
import type { Excerpt } from '#core/messages/frame.ts'
import { asksForAnswer, type Message } from '#core/messages/message.ts'
import { isRunForAgent, withOneRunAtMost } from '#core/schedules/turn.ts'
import type { Context } from '#services/context/context.ts'
import { excerptFor } from '#services/history/citations.ts'
import { noteState } from '#services/history/lookup.ts'
import type { ReadEvidence } from '#services/mail/read-evidence.ts'
import { removeReplaced } from '#services/mail/take-back.ts'
import { openEach, type StoredMessage } from '#services/mail/unread.ts'
import type { Mailbox, Slot } from '#store/mailbox.ts'
import type { PeerAnswer, PeerCall } from '#transport/protocol.ts'
import { type Channel, Pusher } from './pusher.ts'

/** Allowed for the frame around each message in a result. */
const FRAME_CHARS = 300

/** Hears of the unread mail. */
export interface UnreadListener {
  listed(unread: readonly Slot[]): void
  /** One more, with no new look at the mailbox. */
  arrived(message: Message): void
}

/** What the inbox has to do with the cost of mail. */
export interface MailCosts {
  /** False while that sender's mail is to be neither pushed nor rung for. */
  mayWake(from: string): boolean
  /** True during a turn whose final text is owed to the human. A schedule's run then waits for a turn of its own. */
  defersRuns(): boolean
  read(message: Message): void
}

/** The mail that one caller may take. */
type MailFilter = (message: Message) => boolean

interface Waiter {
  /** Whether that mail ends this wait. */
  isDue(unread: readonly Slot[]): boolean
  wake(): void
}

/** The mailbox as its one live owner uses it: receive, wait, take. */
export class Inbox {
  private readonly mailbox: Mailbox
  private readonly waiters = new Set<Waiter>()
  /** Long messages whose start has been returned, with the offset of the rest. They stay unread. */
  private readonly begun = new Map<string, number>()
  private readonly tooNew = new Map<string, string>()
  /** For each unread message that has been looked at, what decides whether it wakes the agent. */
  private known = new Map<string, Pick<Message, 'from' | 'fyi' | 'dismisses'> | undefined>()
  private pusher: Pusher | undefined
  private listener: UnreadListener | undefined
  private closed = false

  constructor(
    private readonly context: Context,
    private readonly owner: string,
    private readonly evidence: ReadEvidence,
    private readonly warn: (problem: unknown) => void,
    private readonly costs: MailCosts,
  ) {
    this.mailbox = context.mailbox(owner)
    // The last owner died between taking these and writing the result.
    for (const slot of this.mailbox.slots()) {
      if (slot.stage === 'taken' && this.mailbox.advance(slot, 'pushed'))
        noteState(context, slot.id, 'pushed')
    }
  }

  /** Nothing is pushed before this. */
  connect(channel: Channel, listener: UnreadListener): void {
    this.listener = listener
    this.pusher ??= new Pusher(this.context, this.owner, this.evidence, channel)
    this.refresh()
  }

  close(): void {
    this.closed = true
    for (const waiter of this.waiters) waiter.wake()
  }

  unread(): Slot[] {
    const all = this.mailbox.unread().filter(({ id }) => !this.tooNew.has(id))
    if (!this.costs.defersRuns()) return all
    // What a working channel has shown, or a call has begun to return, is in the turn already.
    const unseen = this.fresh(all).filter(({ stage }) => stage === 'queued' || !this.evidence.channelWorks)
    const deferred = new Set(this.narrowed(unseen, isRunForAgent).map(({ id }) => id))
    return all.filter(({ id }) => !deferred.has(id))
  }

  /** The ids of that sender's mail that is to get the session's attention. */
  unreadFrom(sender: string): string[] {
    return this.fresh(this.waking()).flatMap(({ id }) => (this.known.get(id)?.from === sender ? id : []))
  }

  /** Mail that `take` has yet to return. */
  fresh(unread: readonly Slot[] = this.unread()): Slot[] {
    return unread.filter(({ id }) => !this.begun.has(id))
  }

  /** The mail that is to get the session's attention. Each message is opened once, when it is first seen. */
  waking(unread: readonly Slot[] = this.unread()): Slot[] {
    const { known } = this
    const replaced = new Set<string | undefined>()
    const unknown = unread.filter(({ id }) => !known.has(id))
    for (const { message } of openEach(this.context, this.owner, unknown, () => {})) {
      known.set(message.id, { from: message.from, fyi: message.fyi, dismisses: message.dismisses })
      removeReplaced(this.context, message)
      replaced.add(message.replaces)
    }
    this.known = new Map(unread.map(({ id }) => [id, known.get(id)]))
    return unread.filter(({ id }) => !known.get(id)?.fyi && !replaced.has(id))
  }

  /** The part of that which is pushed and rung for now. A call that waits for mail gets the rest too. */
  announced(waking: readonly Slot[] = this.waking()): Slot[] {
    return waking.filter(({ id }) => this.costs.mayWake(this.known.get(id)?.from ?? ''))
  }

  /** The mail that ends a wait: what is to get the session's attention, and the notice of a dismissal. */
  private endingWaits(unread: readonly Slot[], waking: readonly Slot[] = this.waking(unread)): Slot[] {
    return this.fresh([...waking, ...unread.filter(({ id }) => this.known.get(id)?.dismisses)])
  }

  unfinished(): { id: string; offset: number }[] {
    return [...this.begun].filter(([id]) => this.mailbox.load(id)).map(([id, offset]) => ({ id, offset }))
  }

  problems(): string[] {
    return [...this.tooNew.values()].slice(0, 3)
  }

  /** Looks at the mailbox. A waiting call gets new mail in its result, and the rest is pushed. */
  refresh(): void {
    if (this.closed) return
    try {
      const all = this.unread()
      const unread = this.waking(all)
      const fresh = this.endingWaits(all, unread)
      const due = [...this.waiters].filter((waiter) => waiter.isDue(fresh))
      for (const waiter of due) waiter.wake()
      if (due.length > 0) return void setImmediate(() => this.refresh())
      const announced = this.announced(unread)
      this.pusher?.catchUp(this.fresh(announced), (id, problem) => this.tooNew.set(id, problem))
      this.listener?.listed(announced)
    } catch (error) {
      this.warn(error)
    }
  }

  /** Takes a peer's POST. The push need not wait for the disk, but the answer does. */
  receive({ message, pid, follows, isReply }: NonNullable<PeerCall['delivery']>): PeerAnswer {
    const { outbox } = this.context
    const draft = { id: message.id, pid }
    // Mail that was queued earlier goes first.
    if (!follows) this.refresh()
    const awaited = this.waiters.size > 0 && !message.fyi
    if (awaited || this.isQuiet(message) || !this.pusher || !outbox.holds(draft)) {
      outbox.store(draft, this.owner, 'queued')
      this.refresh()
      return { state: awaited ? 'pushed' : 'queued' }
    }
    this.pusher.push(message, false, !isReply && asksForAnswer(message))
    if (!outbox.store(draft, this.owner, 'pushed'))
      this.mailbox.advance({ ...draft, stage: 'queued' }, 'pushed')
    noteState(this.context, message.id, 'pushed')
    this.pushedAtOnce(message)
    return { state: 'pushed', unread: this.known.size }
  }

  /**
   * Takes mail from another machine. A repeat comes with the stage it had reached, and is stored first, or a
   * failing disk would push it for ever.
   */
  accept(message: Message, reached?: 'queued' | 'pushed'): 'pushed' | 'queued' {
    const awaited = this.waiters.size > 0
    if (awaited || reached || this.isQuiet(message) || !this.pusher) {
      this.mailbox.put(message, reached ?? 'queued')
      if (reached === 'pushed') noteState(this.context, message.id, reached)
      this.refresh()
      return (awaited ? !message.fyi : this.pusher && !this.isQuiet(message)) ? 'pushed' : 'queued'
    }
    this.pusher.push(message, false)
    this.mailbox.put(message, 'pushed')
    noteState(this.context, message.id, 'pushed')
    this.pushedAtOnce(message)
    return 'pushed'
  }

  private isQuiet({ fyi, from, schedule }: Message): boolean {
    return fyi === true || !this.costs.mayWake(from) || (schedule !== undefined && this.costs.defersRuns())
  }

  private pushedAtOnce(message: Message): void {
    this.known.set(message.id, { from: message.from })
    removeReplaced(this.context, message)
    this.listener?.arrived(message)
  }

  /** Takes unread mail as soon as there is some that is not `old`. Returns none once `until` aborts. */
  async takeWhenNew(old: ReadonlySet<string>, until: AbortSignal, only?: MailFilter): Promise<Excerpt[]> {
    const isDue = (unread: readonly Slot[]): boolean => this.hasNew(unread, old, only)
    while (!until.aborted && !this.closed) {
      const excerpts = this.takeIfNew(old, only)
      if (excerpts.length > 0) return excerpts
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          this.waiters.delete(waiter)
          until.removeEventListener('abort', wake)
          resolve()
        }
        const waiter = { isDue, wake }
        this.waiters.add(waiter)
        until.addEventListener('abort', wake)
      })
    }
    return []
  }

  /** One look of `takeWhenNew`. */
  takeIfNew(old: ReadonlySet<string>, only?: MailFilter): Excerpt[] {
    return this.hasNew(this.endingWaits(this.unread()), old, only) ? this.take(only) : []
  }

  private hasNew(unread: readonly Slot[], old: ReadonlySet<string>, only?: MailFilter): boolean {
    const added = unread.filter(({ id }) => !old.has(id))
    return this.narrowed(added, only).length > 0
  }

  /** The oldest unread mail that fits in one result. Follow it with `settle` or `giveBack`. */
  take(only?: MailFilter): Excerpt[] {
    return withOneRunAtMost(this.oldest(only)).map((stored) => this.takePage(stored, 0))
  }

  /** What `take` would return, left unread. */
  preview(): Excerpt[] {
    return this.oldest().map(({ message }) => excerptFor(this.context, message))
  }

  private narrowed(slots: readonly Slot[], only: MailFilter | undefined): readonly Slot[] {
    if (!only) return slots
    return [...openEach(this.context, this.owner, slots, () => {})].flatMap(({ slot, message }) =>
      only(message) ? slot : [],
    )
  }

  private oldest(only?: MailFilter): StoredMessage[] {
    const fitting: StoredMessage[] = []
    let room = PAGE_CHARS
    const tooNew = (id: string, why: string): unknown => this.tooNew.set(id, why)
    for (const stored of openEach(this.context, this.owner, this.narrowed(this.fresh(), only), tooNew)) {
      room -= excerptFor(this.context, stored.message).page.text.length + FRAME_CHARS
      if (room < 0 && fitting.length > 0) break
      fitting.push(stored)
    }
    return fitting
  }

  /** A message counts as read once the result with its last page is on its way, and no page was skipped. */
  takePage({ slot, message }: StoredMessage, offset: number): Excerpt {
    const { page } = excerptFor(this.context, message, offset)
    const reached = this.begun.get(slot.id) ?? 0
    this.costs.read(message)
    if (offset > reached) return { message, page }
    if (page.next !== undefined) {
      this.begun.set(slot.id, Math.max(reached, page.next))
    } else {
      this.begun.delete(slot.id)
      if (this.mailbox.advance(slot, 'taken')) noteState(this.context, slot.id, 'read')
    }
    return { message, page }
  }

  /** The result has been written to the client. */
  settle(excerpts: readonly Excerpt[]): void {
    for (const { message } of excerpts) this.mailbox.remove({ id: message.id, stage: 'taken' })
  }

  /** The client did not take the result after all. */
  giveBack(excerpts: readonly Excerpt[]): void {
    for (const { message } of excerpts) {
      this.begun.delete(message.id)
      this.mailbox.advance({ id: message.id, stage: 'taken' }, 'pushed')
      this.mailbox.put(message, 'pushed')
      noteState(this.context, message.id, 'pushed')
    }
    this.refresh()
  }
}
