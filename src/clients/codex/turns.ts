import { setTimeout as sleep } from 'node:timers/promises'
import * as z from 'zod'
import type { TurnEvent } from '#core/chat/turn-event.ts'
import { type AppServer, WAITS_MS } from './app-server.ts'
import type { AsyncQuestions } from './async-questions.ts'
import { itemSchema, TurnReader } from './turn-reader.ts'

/** More turns than this do not pass between a change of status and our look. */
const MOST_MISSED = 5

const turnSchema = z.object({
  id: z.string(),
  status: z.string(),
  completedAt: z.number().nullish(),
  items: z.array(itemSchema),
})
const turnsSchema = z.object({ data: z.array(turnSchema) })
const resumedSchema = z.object({ thread: z.object({ status: z.object({ type: z.string() }) }) })
const itemNoteSchema = z.object({ threadId: z.string(), turnId: z.string(), item: itemSchema })
const turnNoteSchema = z.object({ threadId: z.string(), turn: turnSchema })

type Turn = z.infer<typeof turnSchema>

/** A turn's id is a UUID of version 7, which begins with its time. */
function beganAfterThisProcess({ id }: Turn): boolean {
  return Number.parseInt(id.replace('-', '').slice(0, 12), 16) > performance.timeOrigin
}

/**
 * Follows a thread's turns. Only a subscriber is told of them, and Codex never unloads a thread that has one, which
 * would keep this server running after its terminal has gone. So it subscribes for one turn at a time, and reads
 * what it has missed from the thread's history.
 */
export class Turns {
  private reader: TurnReader | undefined
  /** The turns that have ended, or had when this process began. */
  private readonly over = new Set<string>()
  private isSubscribed = false
  private isActive = false
  private inOrder: Promise<void>

  constructor(
    private readonly server: AppServer,
    private readonly threadId: string,
    private readonly turned: (event: TurnEvent) => void,
    private readonly questions?: AsyncQuestions,
  ) {
    // A first prompt's turn can be over by now, or be listed as interrupted while it begins.
    this.inOrder = this.list(MOST_MISSED, 'notLoaded').then((turns) => {
      // While one runs, an earlier one that was killed is listed as running too.
      const running = turns[0]?.status === 'inProgress' && turns[0]
      for (const turn of turns) if (turn !== running && !beganAfterThisProcess(turn)) this.over.add(turn.id)
      return turns.some(beganAfterThisProcess) ? this.join() : undefined
    })
  }

  /** Resolves once all that has been heard so far is acted on. */
  get settled(): Promise<void> {
    return this.inOrder
  }

  statusChanged({ isActive }: { isActive: boolean }): void {
    this.isActive = isActive
    if (isActive) this.enqueue(() => (this.isSubscribed ? undefined : this.join()))
  }

  notified(method: string, params: unknown): void {
    if (method === 'item/started' || method === 'item/completed') {
      const note = itemNoteSchema.safeParse(params).data
      const isComplete = method === 'item/completed'
      if (note?.threadId === this.threadId)
        this.enqueue(() => this.readerOf(note.turnId)?.take(note.item, { isComplete }))
    }
    const note = method === 'turn/completed' ? turnNoteSchema.safeParse(params).data : undefined
    if (note?.threadId !== this.threadId) return
    this.enqueue(async () => {
      this.take(note.turn)
      if (this.reader || !this.isSubscribed) return
      await this.leave()
      // The next turn's status can come before this one's end.
      if (this.isActive) await this.join()
    })
  }

  private enqueue(step: () => Promise<void> | void): void {
    this.inOrder = this.inOrder.then(step)
  }

  private async join(): Promise<void> {
    const params = { threadId: this.threadId, excludeTurns: true }
    for (const wait of WAITS_MS) {
      if (wait > 0) await sleep(wait)
      // It fails until the thread's first prompt is saved.
      const resumed = await this.server.call('thread/resume', params, resumedSchema)
      if (!resumed) continue
      this.isSubscribed = true
      const isActive = resumed.thread.status.type === 'active'
      const missed = await this.missed()
      for (const turn of missed) {
        // An idle thread lists a turn whose end is not saved yet as interrupted, with no time.
        const isUnsaved = turn.status === 'interrupted' && !turn.completedAt && wait !== WAITS_MS.at(-1)
        this.take(isUnsaved && turn === missed.at(-1) ? { ...turn, status: 'inProgress' } : turn)
      }
      // The history lags a little. It must show the beginning of a turn that runs, and the end of one that does not.
      if (isActive && this.reader && missed.at(-1)?.items.length) return
      if (!this.reader && missed.length > 0) break
      if (!this.reader && !isActive && wait >= 200) break
    }
    if (!this.reader) await this.leave()
  }

  private async leave(): Promise<void> {
    this.isSubscribed = false
    await this.server.call('thread/unsubscribe', { threadId: this.threadId }, z.unknown())
  }

  private async missed(): Promise<Turn[]> {
    const latest = await this.list(MOST_MISSED, 'notLoaded')
    const known = latest.findIndex(({ id }) => this.over.has(id))
    const count = known === -1 ? latest.length : known
    return count === 0 ? [] : (await this.list(count, 'full')).reverse()
  }

  /** The newest first. */
  private async list(limit: number, itemsView: 'notLoaded' | 'full'): Promise<Turn[]> {
    const params = { threadId: this.threadId, limit, itemsView }
    return (await this.server.call('thread/turns/list', params, turnsSchema))?.data ?? []
  }

  private take({ id, status, items }: Turn): void {
    const reader = this.readerOf(id)
    for (const item of items) reader?.take(item, { isComplete: item.status !== 'inProgress' })
    if (!reader || status === 'inProgress') return
    this.over.add(id)
    this.reader = undefined
    this.questions?.end()
    reader.end(status)
  }

  private readerOf(id: string): TurnReader | undefined {
    if (this.over.has(id)) return undefined
    if (this.reader?.id !== id)
      this.reader = new TurnReader(id, this.turned, (item) => this.questions?.take(item))
    return this.reader
  }
}
