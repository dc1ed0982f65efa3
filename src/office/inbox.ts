import { PAGE_CHARS } from '../core/limits.ts'
import type { Message } from '../core/message.ts'
import { textForAgent } from '../core/question.ts'
import { type Page, pageOf } from '../core/text.ts'
import type { Mailbox, Slot } from '../store/mailbox.ts'
import type { Answer, Call } from '../transport/protocol.ts'
import { Announcer, type Channel } from './announcer.ts'
import type { Evidence } from './evidence.ts'
import { noteState } from './history.ts'
import { openEach, type Stored } from './mail.ts'
import type { Office } from './office.ts'

/** Allowed for the frame around each message in a result. */
const FRAME_CHARS = 300

/** A message, and the part of it that one result shows. */
export interface Letter {
  readonly message: Message
  readonly page: Page
}

/** Hears of the unread mail. */
export interface Onlooker {
  listed(unread: readonly Slot[]): void
  /** One more, with no new look at the mailbox. */
  arrived(message: Message): void
}

interface Waiter {
  /** Mail that was there before, and does not end this wait. */
  readonly old: ReadonlySet<string>
  wake(): void
}

/** The mailbox as its one live owner uses it: receive, wait, take. */
export class Inbox {
  readonly #office: Office
  readonly #owner: string
  readonly #mailbox: Mailbox
  readonly #evidence: Evidence
  readonly #warn: (problem: unknown) => void
  readonly #waiters = new Set<Waiter>()
  /** Long messages whose start has been returned, with the offset of the rest. They stay unread. */
  readonly #begun = new Map<string, number>()
  readonly #tooNew = new Map<string, string>()
  readonly #stopWatching: () => void
  #announcer: Announcer | undefined
  #onlooker: Onlooker | undefined
  #closed = false

  constructor(office: Office, owner: string, evidence: Evidence, warn: (problem: unknown) => void) {
    this.#office = office
    this.#owner = owner
    this.#mailbox = office.mailbox(owner)
    this.#evidence = evidence
    this.#warn = warn
    // The last owner died between taking these and writing the result.
    for (const slot of this.#mailbox.slots()) {
      if (slot.stage === 'taken' && this.#mailbox.advance(slot, 'pushed'))
        noteState(office, slot.id, 'pushed')
    }
    this.#stopWatching = this.#mailbox.watch(() => this.refresh())
  }

  /** Nothing is pushed before this. */
  connect(channel: Channel, onlooker: Onlooker): void {
    this.#onlooker = onlooker
    this.#announcer ??= new Announcer(this.#office, this.#owner, this.#evidence, channel)
    this.refresh()
  }

  close(): void {
    this.#closed = true
    this.#stopWatching()
    for (const waiter of this.#waiters) waiter.wake()
  }

  unread(): Slot[] {
    return this.#mailbox.unread().filter(({ id }) => !this.#tooNew.has(id))
  }

  /** Mail that `take` has yet to return. */
  fresh(unread: readonly Slot[] = this.unread()): Slot[] {
    return unread.filter(({ id }) => !this.#begun.has(id))
  }

  unfinished(): { id: string; offset: number }[] {
    return [...this.#begun].filter(([id]) => this.#mailbox.load(id)).map(([id, offset]) => ({ id, offset }))
  }

  problems(): string[] {
    return [...this.#tooNew.values()].slice(0, 3)
  }

  /** Looks at the mailbox. A waiting call gets new mail in its result, and the rest is pushed. */
  refresh(): void {
    if (this.#closed) return
    try {
      const unread = this.unread()
      const fresh = this.fresh(unread)
      const due = [...this.#waiters].filter(({ old }) => fresh.some(({ id }) => !old.has(id)))
      for (const waiter of due) waiter.wake()
      if (due.length > 0) return void setImmediate(() => this.refresh())
      this.#announcer?.catchUp(fresh, (id, problem) => this.#tooNew.set(id, problem))
      this.#onlooker?.listed(unread)
    } catch (error) {
      this.#warn(error)
    }
  }

  /** Takes a peer's POST. The push need not wait for the disk, but the answer does. */
  receive({ message, pid, follows }: NonNullable<Call['delivery']>): Answer {
    if (message.to !== this.#owner) return {}
    const { outbox } = this.#office
    const draft = { id: message.id, pid }
    // Mail that was queued earlier goes first.
    if (!follows) this.refresh()
    const awaited = this.#waiters.size > 0
    if (awaited || !this.#announcer || !outbox.holds(draft)) {
      outbox.store(draft, this.#owner, 'queued')
      this.refresh()
      return { state: awaited ? 'pushed' : 'queued' }
    }
    this.#announcer.push(message, false)
    if (!outbox.store(draft, this.#owner, 'pushed'))
      this.#mailbox.advance({ ...draft, stage: 'queued' }, 'pushed')
    noteState(this.#office, message.id, 'pushed')
    this.#onlooker?.arrived(message)
    return { state: 'pushed', unread: this.#announcer.count }
  }

  /**
   * Takes mail from another machine. A repeat comes with the stage it had reached, and is stored first, or a
   * failing disk would push it for ever.
   */
  accept(message: Message, reached?: 'queued' | 'pushed'): 'pushed' | 'queued' {
    const awaited = this.#waiters.size > 0
    if (awaited || reached || !this.#announcer) {
      this.#mailbox.put(message, reached ?? 'queued')
      if (reached === 'pushed') noteState(this.#office, message.id, reached)
      this.refresh()
      return awaited || this.#announcer ? 'pushed' : 'queued'
    }
    this.#announcer.push(message, false)
    this.#mailbox.put(message, 'pushed')
    noteState(this.#office, message.id, 'pushed')
    this.#onlooker?.arrived(message)
    return 'pushed'
  }

  /** Takes unread mail as soon as there is some that is not `old`. Returns none once `until` aborts. */
  async takeWhenNew(old: ReadonlySet<string>, until: AbortSignal): Promise<Letter[]> {
    while (!until.aborted && !this.#closed) {
      const letters = this.fresh().some(({ id }) => !old.has(id)) ? this.take() : []
      if (letters.length > 0) return letters
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          this.#waiters.delete(waiter)
          until.removeEventListener('abort', wake)
          resolve()
        }
        const waiter = { old, wake }
        this.#waiters.add(waiter)
        until.addEventListener('abort', wake)
      })
    }
    return []
  }

  /** The oldest unread mail that fits in one result. Follow it with `settle` or `giveBack`. */
  take(): Letter[] {
    return this.#oldest().map((stored) => this.takePage(stored, 0))
  }

  /** What `take` would return, left unread. */
  preview(): Letter[] {
    return this.#oldest().map(({ message }) => ({ message, page: pageOf(textForAgent(message)) }))
  }

  #oldest(): Stored[] {
    const fitting: Stored[] = []
    let room = PAGE_CHARS
    for (const stored of openEach(this.#office, this.#owner, this.fresh(), (id, why) =>
      this.#tooNew.set(id, why),
    )) {
      room -= pageOf(textForAgent(stored.message)).text.length + FRAME_CHARS
      if (room < 0 && fitting.length > 0) break
      fitting.push(stored)
    }
    return fitting
  }

  /** A message counts as read once the result with its last page is on its way, and no page was skipped. */
  takePage({ slot, message }: Stored, offset: number): Letter {
    const page = pageOf(textForAgent(message), offset)
    const reached = this.#begun.get(slot.id) ?? 0
    if (offset > reached) return { message, page }
    if (page.next !== undefined) {
      this.#begun.set(slot.id, Math.max(reached, page.next))
    } else {
      this.#begun.delete(slot.id)
      if (this.#mailbox.advance(slot, 'taken')) noteState(this.#office, slot.id, 'read')
    }
    return { message, page }
  }

  /** The result has been written to the client. */
  settle(letters: readonly Letter[]): void {
    for (const { message } of letters) this.#mailbox.remove({ id: message.id, stage: 'taken' })
  }

  /** The client did not take the result after all. */
  giveBack(letters: readonly Letter[]): void {
    for (const { message } of letters) {
      this.#begun.delete(message.id)
      this.#mailbox.advance({ id: message.id, stage: 'taken' }, 'pushed')
      this.#mailbox.put(message, 'pushed')
      noteState(this.#office, message.id, 'pushed')
    }
    this.refresh()
  }
}
