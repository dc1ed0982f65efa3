import { existsSync, renameSync, statSync } from 'node:fs'
import { join } from 'node:path'
import type { Message } from '#core/messages/message.ts'
import { ifPresent, inFolder, listFolder, readRecord, remove, syncFile, syncFolder } from './disk/files.ts'
import { decode, encode } from './disk/format.ts'
import { writeNew } from './disk/spare-files.ts'
import { MAIL_FORMAT, Mailbox, type Stage } from './mailbox.ts'

/** A message on its way, and the process that is sending it. */
export interface Draft {
  readonly id: string
  readonly pid: number
}

/**
 * Where a message is written aside before it is admitted. Storing it is renaming that one file into the
 * mailbox. The recipient, the sender and a process clearing up after a crash may all try, and only one
 * can succeed, so a late attempt cannot bring back mail that has been read.
 */
export class Outbox {
  private readonly folder: string

  constructor(private readonly home: string) {
    this.folder = join(home, 'outbox')
  }

  pathOf({ id, pid }: Draft): string {
    return join(this.folder, `${id}.${pid}.json`)
  }

  write(message: Message): Draft {
    const draft = { id: message.id, pid: process.pid }
    writeNew(this.pathOf(draft), encode(MAIL_FORMAT, message))
    return draft
  }

  holds(draft: Draft): boolean {
    return existsSync(this.pathOf(draft))
  }

  /** When this returns the message is safely in the mailbox, or has been. True if this call put it there. */
  store(draft: Draft, to: string, stage: Stage): boolean {
    const mailbox = new Mailbox(this.home, to)
    const moved = ifPresent(() => {
      syncFile(this.pathOf(draft))
      inFolder(mailbox.folder, () => renameSync(this.pathOf(draft), mailbox.pathOf({ id: draft.id, stage })))
      return true
    })
    syncFolder(mailbox.folder)
    return moved ?? false
  }

  /** False if it is too late, because the message has been stored. */
  discard(draft: Draft): boolean {
    return remove(this.pathOf(draft))
  }

  drafts(): Draft[] {
    return listFolder(this.folder)
      .sort()
      .flatMap((file) => {
        const [, id, pid] = /^(\w+)\.(\d+)\.json$/.exec(file) ?? []
        return id ? [{ id, pid: Number(pid) }] : []
      })
  }

  /** Undefined if it is gone, is unreadable, or was only partly written. */
  load(draft: Draft): Message | undefined {
    const text = readRecord(this.pathOf(draft))
    return typeof text === 'string' ? decode(MAIL_FORMAT, text, this.pathOf(draft)) : undefined
  }

  writtenAt(draft: Draft): number | undefined {
    return statSync(this.pathOf(draft), { throwIfNoEntry: false })?.mtimeMs
  }
}
