import type { Update } from 'grammy/types'
import type { Place } from '#core/messages/place.ts'
import { placeOf, placeOptions } from '../answers.ts'
import { callInTurn } from '../paced-calls.ts'
import type { Listener } from './listener.ts'

const IS_FULL =
  "The disk of your agents' computer is full, so they can neither get nor send messages. " +
  'They go on once there is room. What you write meanwhile is kept for a day.'
const WAITS = 'The disk is still full. Your message waits until there is room.'
const HAS_ROOM = 'There is room on the disk again. What waited now goes on.'

/** Tells the operators of a full disk. Every other notice goes by the journal, which then cannot be written. */
export class FullDiskNotice {
  /** The chats that know of it, and the updates that have been answered. */
  private readonly told = new Set<number>()
  private readonly answered = new Set<number>()

  constructor(private readonly listener: Listener) {}

  /** `waiting` is what Telegram holds, and could not be saved. Whatever cannot be posted is tried at the next call. */
  async tell(waiting: readonly Update[]): Promise<void> {
    const { context, groupId } = this.listener
    for (const { update_id, message } of waiting) {
      if (!message || this.answered.has(update_id)) continue
      const isNews = !this.told.has(message.chat.id)
      if (!(await this.post(placeOf(message), isNews ? IS_FULL : WAITS, this.told.size === 0))) continue
      this.told.add(message.chat.id)
      this.answered.add(update_id)
    }
    if (this.told.size > 0) return
    for (const chat of groupId === undefined ? (context.config().telegram.operators ?? []) : [groupId])
      if (await this.post({ chat }, IS_FULL, true)) this.told.add(chat)
  }

  async hasRoom(): Promise<void> {
    for (const chat of this.told) await this.post({ chat }, HAS_ROOM, false)
    this.told.clear()
    this.answered.clear()
  }

  private async post(place: Place, text: string, makesSound: boolean): Promise<boolean> {
    const { kind } = await callInTurn(this.listener.bot, { chat: place.chat, urgency: 'need' }, (api) =>
      api.sendMessage(place.chat, text, placeOptions(place, makesSound)),
    )
    return kind === 'done'
  }
}
