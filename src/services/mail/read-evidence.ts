import { statSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { idsIn, type Message } from '#core/messages/message.ts'
import type { Context } from '#services/context/context.ts'

function peekMarker(context: Context): string {
  return join(context.settings.home, 'run', '.peeked')
}

function lastPeek(context: Context): number {
  return statSync(peekMarker(context), { throwIfNoEntry: false })?.mtimeMs ?? 0
}

/**
 * Called when a command prints ids. A model may have run it, in a shell that cannot be told from the
 * human's, and quoting those ids must not pass for a working channel.
 */
export function notePeek(context: Context): void {
  try {
    const at = new Date(context.now())
    writeFileSync(peekMarker(context), '')
    utimesSync(peekMarker(context), at, at)
  } catch {
    // Then no agent has run here yet, or none can mark mail read either.
  }
}

/**
 * Decides when a push has been seen. A client never says so, and drops pushes silently when channels
 * are off. Believing in a dead channel would lose mail, so every doubt counts against it.
 */
export class ReadEvidence {
  /** Ids that nothing but a push has shown, each with the time it was sent. */
  private readonly onlyPushed = new Map<string, number>()
  private seenAtNextCall: string[] = []
  channelWorks = false

  constructor(private readonly context: Context) {}

  pushed({ id, ts }: Message, { whole, redelivered }: { whole: boolean; redelivered: boolean }): void {
    if (this.channelWorks) {
      if (whole) this.seenAtNextCall.push(id)
    } else if (!redelivered) {
      // A resumed conversation may know a redelivered id from before.
      this.onlyPushed.set(id, Date.parse(ts))
    }
  }

  /** Text that reached the model in a tool result. */
  shown(text: string): void {
    for (const id of idsIn(text)) this.onlyPushed.delete(id)
  }

  quoted(id: string): void {
    const sentAt = this.onlyPushed.get(id)
    if (sentAt === undefined || sentAt <= lastPeek(this.context)) return
    this.channelWorks = true
    this.onlyPushed.clear()
  }

  /** After a ring the model asks for its mail, and must be given it even if the channel has stopped working. */
  rung(): void {
    this.seenAtNextCall = []
  }

  /** Called at each tool call. Returns the pushes that now count as read. */
  called(): string[] {
    return this.seenAtNextCall.splice(0)
  }
}
