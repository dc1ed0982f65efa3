import { hasTeam } from '#config/registry/registry.ts'
import type { StateName } from '#core/agent-state.ts'
import { asContext, asPrompt, TYPED_LINE, type UserWords } from '#core/chat/wording.ts'
import type { Excerpt } from '#core/messages/frame.ts'
import { FROM_INIT, type Message } from '#core/messages/message.ts'
import { textForAgent } from '#core/messages/question.ts'
import { HUMAN } from '#core/names.ts'
import type { Way } from '#core/ring.ts'
import { pageOf } from '#core/text.ts'
import type { Context } from '#services/context/context.ts'
import { findMessage } from '#services/history/lookup.ts'
import type { ReadEvidence } from '#services/mail/read-evidence.ts'
import { openEach, type StoredMessage } from '#services/mail/unread.ts'
import type { Bell } from './bell.ts'
import type { Inbox } from './inbox.ts'

/** A client that has just started may not have drawn its input yet, and is worth waiting for. */
const STARTING_MS = 10_000

const MOST_AWAITED = 50

export interface UserPromptsParts {
  readonly context: Context
  readonly owner: string
  readonly inbox: Inbox
  readonly evidence: ReadEvidence
  /** The bells that may be used for the user's words, best first. */
  bells(): Bell[]
  /** Whether the client is known to call hooks. */
  hasHooks(): boolean
  state(): StateName
  /** The human's messages that the turn under way is answering. */
  answering(): readonly Message[]
}

interface GivenPrompt {
  readonly text: string
  readonly ids: readonly string[]
}

/** What a hook has been given for the model. */
export interface Handover {
  readonly text: string
  readonly messages: readonly Message[]
  /** The client did not take the hook's answer, so the messages are unread again. */
  undo(): void
}

/**
 * Gives the model what its user wrote as a prompt, where other mail takes a ring and a tool call. Some clients take
 * the words themselves. For the others fixed words begin the turn, and a hook adds the rest.
 */
export class UserPrompts {
  /** Prompts that have been given, and not yet seen in the conversation. */
  private awaited: GivenPrompt[] = []

  constructor(private readonly parts: UserPromptsParts) {}

  /** Whether that message is to go this way, and so is not pushed. */
  takes(message: Message): boolean {
    if (!isByUser(message)) return false
    const hasSessionBell = this.parts.bells().some(({ way }) => way === 'session')
    return (
      this.direct() !== undefined || this.typing() !== undefined || (hasSessionBell && this.parts.hasHooks())
    )
  }

  get joinsTurn(): boolean {
    return this.direct() !== undefined
  }

  /** Those of the messages that may share a turn now. Each chat gets its own, so that no answer crosses to another. */
  together(ids: readonly string[]): string[] {
    return this.ofOneChat(this.open(ids)).map(({ message }) => message.id)
  }

  /** Has the client begin a turn with those messages. `ringText` is for a session whose terminal takes no keys. */
  async prompt(ids: readonly string[], ringText: string): Promise<Way | 'busy' | undefined> {
    if (ids.length === 0) return 'busy'
    const { context, owner } = this.parts
    const isStarting = performance.now() < STARTING_MS
    // The turn that was cut off goes on first, and these words join it.
    if (isStarting && context.launches.read(owner).carryOn) return 'busy'
    const direct = this.direct()
    if (direct) return this.promptDirectly(direct, ids)
    const typed = await this.typing()?.ring(TYPED_LINE, { isKnownIdle: this.parts.state() !== 'unknown' })
    if (typed === 'rung') return 'tmux'
    // A turn that began meanwhile has hooks of its own to take the words.
    if (this.isBusy() || (typed === 'busy' && isStarting)) return 'busy'
    const session = this.parts.bells().find(({ way }) => way === 'session')
    if ((await session?.ring(ringText)) === 'rung') return 'session'
    return typed === 'busy' ? 'busy' : undefined
  }

  /** The prompt that was given and has now entered the conversation in that text, if one has. */
  find(entered: string): GivenPrompt | undefined {
    return this.awaited.find(({ text }) => entered.includes(text.trim()))
  }

  /** The model has the messages of that prompt. */
  confirm(prompt: GivenPrompt): void {
    this.awaited = this.awaited.filter((one) => one !== prompt)
    this.take(this.open(prompt.ids))
  }

  /** A turn that is cut short drops the prompts that were to join it. Returns the ids of their messages. */
  dropped(): string[] {
    return this.awaited.splice(0).flatMap(({ ids }) => ids)
  }

  /** The unread messages that are waiting for a hook, oldest first. */
  waiting(): Message[] {
    return this.open(this.parts.inbox.unreadFrom(HUMAN)).map(({ message }) => message)
  }

  /** Takes as many of those as fit in that many characters. */
  handOver(room: number): Handover | undefined {
    const { context, inbox, evidence } = this.parts
    const unread = inbox.unreadFrom(HUMAN)
    const own = this.open(unread)
    const all = this.ofOneChat(own)
    const textOf = (some: readonly StoredMessage[]): string =>
      asContext(this.wordsOf(some), unread.length - own.length + all.length - some.length, context.now())
    const over = all.findIndex((_, index) => textOf(all.slice(0, index + 1)).length > room)
    const fitting = over === -1 ? all : all.slice(0, over)
    if (fitting.length === 0) return undefined
    const text = textOf(fitting)
    evidence.shown(text)
    const excerpts = this.take(fitting)
    return { text, messages: excerpts.map(({ message }) => message), undo: () => inbox.giveBack(excerpts) }
  }

  private ofOneChat(stored: readonly StoredMessage[]): StoredMessage[] {
    const all = [...this.parts.answering(), ...stored.map(({ message }) => message)]
    const chat = all.find(({ place }) => place)?.place?.chat
    return stored.filter(({ message }) => !message.place || message.place.chat === chat)
  }

  private direct(): Bell | undefined {
    return this.parts.bells().find((bell) => bell.speaksAsUser?.() && bell.isReady?.() !== false)
  }

  private typing(): Bell | undefined {
    return this.parts.bells().find((bell) => bell.way === 'tmux' && bell.isReady?.() !== false)
  }

  private async promptDirectly(bell: Bell, ids: readonly string[]): Promise<Way | 'busy' | undefined> {
    const { context, owner } = this.parts
    const text = asPrompt(this.wordsOf(this.open(ids)), context.now(), hasTeam(context.config(), owner))
    if (text === '') return undefined
    const given = { text, ids }
    this.awaited = [...this.awaited.slice(-MOST_AWAITED), given]
    if ((await bell.ring(text)) === 'rung') return bell.way
    this.awaited = this.awaited.filter((one) => one !== given)
    // Codex takes no prompt while it compacts.
    return this.isBusy() ? 'busy' : undefined
  }

  private isBusy(): boolean {
    return ['working', 'blocked'].includes(this.parts.state())
  }

  private open(ids: readonly string[]): StoredMessage[] {
    const { context, owner } = this.parts
    const slots = ids.map((id) => ({ id }))
    return [...openEach(context, owner, slots, () => {})].filter(({ message }) => isByUser(message))
  }

  private take(stored: readonly StoredMessage[]): Excerpt[] {
    const { inbox } = this.parts
    const excerpts = stored.map((one) => inbox.takePage(one, 0))
    inbox.settle(excerpts)
    if (excerpts.length > 0) inbox.refresh()
    return excerpts
  }

  /** Only the agent's own message is quoted, since a peer's text must not come in its user's voice. */
  private wordsOf(stored: readonly StoredMessage[]): UserWords[] {
    return stored.map(({ message }) => {
      const earlier =
        message.replyTo === undefined ? undefined : findMessage(this.parts.context, message.replyTo)
      return { message, repliesTo: earlier?.from === this.parts.owner ? earlier : undefined }
    })
  }
}

/** A message of more than one page goes as mail, which the model reads a page at a time. */
function isByUser(message: Message): boolean {
  return (
    message.from === HUMAN &&
    (message.byUser === true || message.origin === FROM_INIT) &&
    !message.fyi &&
    pageOf(textForAgent(message)).next === undefined
  )
}
