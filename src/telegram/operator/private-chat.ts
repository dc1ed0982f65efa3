import type { Message, Update } from 'grammy/types'
import * as z from 'zod'
import { Fault } from '#core/refusal.ts'
import { DAY_MS, MINUTE_MS } from '#core/time.ts'
import { roster } from '#services/agents/directory.ts'
import type { Context } from '#services/context/context.ts'
import { formatOf, type Shared } from '#store/disk/shared-json.ts'
import type { Answer } from '../answers.ts'
import { type Choice, choiceButtons } from '../buttons.ts'
import { isWellFormed } from './acts.ts'
import { ownerOfTopic } from './addressing.ts'
import type { Listener } from './listener.ts'

const MOST_KEPT = 40

/** What follows the question this soon is not asked about again. */
const ASK_AGAIN_MS = MINUTE_MS

const chatSchema = z.object({
  /** The agent that was last talked with. */
  agent: z.string().optional(),
  /** Updates that were slow to deliver, and their agents. After a crash they go there, whoever is talked with by then. */
  routed: z.array(z.object({ update: z.number(), agent: z.string() })).optional(),
  /** What was written before any agent was chosen. */
  waiting: z.array(z.object({ at: z.number(), update: z.custom<Update>(isWellFormed) })).optional(),
})

type Stored = z.infer<typeof chatSchema>

/** An operator's private chat with the bot. A fleet shares it, since any machine may be the one that polls. */
export class PrivateChat {
  private readonly stored: Shared<Stored>

  constructor(
    private readonly context: Context,
    chat: number,
  ) {
    this.stored = context.team.shared('chats', String(chat), formatOf(chatSchema, {}, { durable: true }))
  }

  /** Where plain text goes: to the agent last talked with, or to the only one. */
  agent(): string | undefined {
    const { agent } = this.stored.read()
    if (agent && this.context.agents.has(agent)) return agent
    const { current } = roster(this.context)
    return current.length === 1 ? current[0] : undefined
  }

  hasBeenUsed(): boolean {
    return this.stored.read().agent !== undefined
  }

  agentFor({ update_id }: Update): string | undefined {
    return this.stored.read().routed?.find(({ update }) => update === update_id)?.agent ?? this.agent()
  }

  /** `slow` is an update for that agent which later ones may overtake. */
  async talkTo(agent: string, slow?: Update): Promise<void> {
    const { agent: before, routed = [] } = this.stored.read()
    if (slow ? routed.some(({ update }) => update === slow.update_id) : before === agent) return
    const more = slow ? [{ update: slow.update_id, agent }] : []
    await this.change((chat) => ({ ...chat, agent, routed: [...routed, ...more].slice(-MOST_KEPT) }))
  }

  waiting(): Update[] {
    return this.recent(this.stored.read()).map(({ update }) => update)
  }

  /** Keeps updates until an agent is chosen for them. True if the operator is to be asked which. */
  keep(updates: readonly Update[]): Promise<boolean> {
    const at = this.context.now()
    return this.stored.update((chat) => {
      // A repeat after a crash is kept once, and asked about again.
      const kept = this.recent(chat).filter(({ update }) => !isAmong(update, updates))
      if (kept.length + updates.length > MOST_KEPT)
        throw new Fault(
          'too_large',
          'too much waits for you to choose an agent. Choose, and send this again.',
        )
      return {
        next: { ...chat, waiting: [...kept, ...updates.map((update) => ({ at, update }))] },
        result: kept.every((one) => at - one.at > ASK_AGAIN_MS),
      }
    })
  }

  forget(updates: readonly Update[]): Promise<void> {
    return this.change((chat) => ({
      ...chat,
      waiting: this.recent(chat).filter(({ update }) => !isAmong(update, updates)),
    }))
  }

  private recent({ waiting = [] }: Stored): NonNullable<Stored['waiting']> {
    return waiting.filter(({ at }) => this.context.now() - at < DAY_MS)
  }

  private change(next: (chat: Stored) => Stored): Promise<void> {
    return this.stored.update((chat) => ({ next: next(chat), result: undefined }))
  }
}

/** The private chat, if the message was written there and outside the topics of agents. */
export function privateChatOf(listener: Listener, message: Message): PrivateChat | undefined {
  const isThere = message.chat.type === 'private' && !ownerOfTopic(listener, message)
  return isThere ? new PrivateChat(listener.context, message.chat.id) : undefined
}

/** Asks with a button for each agent. */
export function whichAgent(context: Context, kind: Choice['kind']): Answer {
  const { current } = roster(context)
  if (current.length === 0)
    throw new Fault('unknown_recipient', 'no agent has been started yet, so there is nobody to write to.')
  const text = kind === 'pick' ? 'Which agent is this for?' : 'Which agent do you want to talk to?'
  return { text, buttons: choiceButtons(kind, current) }
}

function isAmong({ update_id }: Update, updates: readonly Update[]): boolean {
  return updates.some((other) => other.update_id === update_id)
}
