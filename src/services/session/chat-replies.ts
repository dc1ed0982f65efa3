import { isMidTurn, type StateName } from '#core/agent-state.ts'
import { joinTexts, outcomeOf, outcomeOfRun, type SoFar } from '#core/chat/outcome.ts'
import { toReplyTo } from '#core/chat/recipients.ts'
import type { TurnEnd, TurnEvent } from '#core/chat/turn-event.ts'
import { asksForAnswer, type Message } from '#core/messages/message.ts'
import { HUMAN } from '#core/names.ts'
import { CARRY_ON, isRing } from '#core/ring.ts'
import { isRunForAgent, withoutMarkers } from '#core/schedules/turn.ts'
import { findMessage } from '#services/history/lookup.ts'
import { AnswerWriter, type AnswerWriterParts } from './answer-writer.ts'

/** How long after a client has gone idle its record of the turn is read, or its word of the end is given up on. */
const RECORD_LAG_MS = 1500
const EVENT_LAG_MS = 6000

const MOST_REMEMBERED = 100

export interface ChatRepliesParts extends AnswerWriterParts {
  state(): StateName
  /** The client's record shows that the model API ended the turn, and no hook has said so. */
  failed(): void
  /** A turn whose text was owed to the human is over. */
  ended(): void
}

/** A turn that the human's messages or the runs of schedules have begun or joined. */
interface ChatTurn {
  messages: Message[]
  readonly since: number
  sent: string[]
  toolsSinceSent: number
  isFollowUp: boolean
  /** The model has said that its schedule has nothing to report. */
  hasNothingToReport?: boolean
  /** The model API has ended it. The next try goes on with it. */
  isSuspended?: boolean
  /** Final texts that are kept for the end of the turn, since the human was still writing. */
  withheld: string[]
}

/** Sends the human the final text of each turn that their message or a schedule began or joined, or tells them why there is none. */
export class ChatReplies {
  /** Reads from the client's record how its last turn ended, if that was after that time. */
  lastTurn: ((since: number) => TurnEnd | undefined) | undefined
  /** Waits for a client whose word of a turn can come after that turn's first tool call. */
  caughtUp: (() => Promise<void> | undefined) | undefined
  /** A prompt has begun a turn, and nothing has ended it. */
  isInTurn = false
  private turn: ChatTurn | undefined
  /** The message whose turn began each piece of background work, and the one that the last turn answered. */
  private readonly background = new Map<string, Message | undefined>()
  private lastAnswered: Message | undefined
  /** For each peer that was written to in a turn of chat and has not answered, the human's message of that turn. */
  private readonly askedFor = new Map<string, Message>()
  /** That message, in the turn in which the peer's answer has been read. */
  reportsOn: Message | undefined
  private inherited: string[] | undefined
  private idleTimer: NodeJS.Timeout | undefined
  private readonly writer: AnswerWriter

  constructor(private readonly parts: ChatRepliesParts) {
    this.writer = new AnswerWriter(parts)
  }

  /** What the turn under way is to answer: runs of schedules, then the human's messages, each oldest first. */
  get answering(): readonly Message[] {
    return this.turn?.messages ?? []
  }

  /** Resolves once the answers of the turns that have ended are stored. */
  get sent(): Promise<void> {
    return this.writer.stored
  }

  isAnswering({ id }: Message): boolean {
    return this.answering.some((one) => one.id === id)
  }

  /** Whether the end of a turn is going to be seen now. */
  get isFollowing(): boolean {
    return this.isInTurn || isMidTurn(this.parts.state())
  }

  /** Whether a turn is under way whose final text goes to the human, or that reports to them. */
  get isOwingText(): boolean {
    return this.isFollowing && (this.turn ? !this.turn.isSuspended : this.reportsOn !== undefined)
  }

  /** The model has been given that message. */
  heard(message: Message): void {
    const cause = this.askedFor.get(message.from)
    if (cause && !message.fyi && this.askedFor.delete(message.from) && this.isFollowing)
      this.reportsOn = cause
    const isForHuman = isRunForAgent(message) || (message.from === HUMAN && asksForAnswer(message))
    if (!isForHuman || !this.isFollowing) return
    const turn = this.turn ?? this.begin([])
    const others =
      turn.isFollowUp && !message.schedule ? [] : turn.messages.filter(({ id }) => id !== message.id)
    // The answer replies to the last, which is to be the human's own if there is one.
    const messages = [...others, message].sort((a, b) => Number(!a.schedule) - Number(!b.schedule))
    Object.assign(turn, { messages, isFollowUp: false, isSuspended: false })
    // What it sent before this message does not answer it.
    turn.toolsSinceSent = Number.POSITIVE_INFINITY
    this.save()
  }

  /** The model did not get those messages after all. */
  unheard(messages: readonly Message[]): void {
    if (this.turn)
      this.turn.messages = this.turn.messages.filter(({ id }) => !messages.some((one) => one.id === id))
    if (this.turn?.messages.length === 0) this.turn = undefined
    this.save()
  }

  /** What a message to the human replies to, if the model does not say. */
  get replyTo(): Message | undefined {
    return toReplyTo(this.answering).at(-1) ?? this.reportsOn
  }

  sentByTool({ to, text, fyi }: Message): void {
    if (to !== HUMAN && !fyi && this.turn && this.replyTo) this.askedFor.set(to, this.replyTo)
    if (to !== HUMAN || !this.turn) return
    this.turn.sent.push(text)
    this.turn.toolsSinceSent = 0
  }

  /** False if the turn's text is sent all the same, since it is for other messages too. */
  nothingToReport(): boolean {
    const { turn } = this
    if (turn && (turn.messages.length > 1 || !turn.messages.every(isRunForAgent))) return false
    if (turn) Object.assign(turn, { hasNothingToReport: true, toolsSinceSent: 0 })
    return true
  }

  withhold(text: string): void {
    this.turn?.withheld.push(text)
  }

  /** `isUsers` marks a prompt that is made of the human's messages. */
  take(event: TurnEvent, { isUsers = false }: { isUsers?: boolean } = {}): void {
    if (event.kind === 'prompt') this.prompted(event, isUsers)
    else if (event.kind === 'continued') this.continued()
    else if (event.kind === 'end') this.end(event)
    else if (this.turn) this.turn.toolsSinceSent++
  }

  /** No hook tells of Esc, and a client may have no hooks at all. */
  stateChanged(state: StateName): void {
    if (state === 'limited') this.forgetIdle()
    else if (state !== 'idle') this.endIfIdle()
    else if (this.turn || this.isInTurn || this.reportsOn)
      this.idleTimer ??= setTimeout(
        () => this.endIfIdle(),
        this.lastTurn ? RECORD_LAG_MS : EVENT_LAG_MS,
      ).unref()
  }

  /** Ends a turn that has gone idle with no word of how, before another takes its place. */
  endIfIdle(): void {
    if (!this.idleTimer) return
    this.forgetIdle()
    const end = this.turn && this.lastTurn?.(this.turn.since)
    if (end?.how === 'failed') this.parts.failed()
    if (end) this.end(end)
    // With no answer by the tool either, the agent is reported as idle with a request unanswered.
    else this.close()
  }

  /** The session is ending. After a crash, the next one may be told to carry on. */
  async stop({ isCrash }: { isCrash: boolean }): Promise<void> {
    this.endIfIdle()
    const { turn } = this
    if (turn && !isCrash && !turn.isSuspended) this.conclude(turn, { how: 'interrupted' })
    await this.writer.stop()
  }

  private prompted(
    { text = '', resumes, isRetry }: Extract<TurnEvent, { kind: 'prompt' }>,
    isUsers: boolean,
  ): void {
    this.endIfIdle()
    // The person at the terminal has moved on from the turn that failed.
    if (this.turn?.isSuspended && !isUsers && !isRetry && !isRing(text)) this.close()
    const isNew = !this.isInTurn
    this.isInTurn = true
    if (text.includes(CARRY_ON)) this.carryOn()
    else if (this.turn) this.turn.isSuspended = false
    else if (isNew && resumes !== undefined) {
      // Work that ends just as its turn does was never listed as going on.
      this.followUp(this.background.has(resumes) ? this.background.get(resumes) : this.lastAnswered)
    }
  }

  private continued(): void {
    this.prompted({ kind: 'prompt', text: undefined }, false)
    this.followUp(this.lastAnswered)
  }

  /** The turn under way adds to the answer that this message has had. */
  private followUp(message: Message | undefined): void {
    if (message && !this.turn) this.begin([message]).isFollowUp = true
  }

  private carryOn(): void {
    const messages = this.leftByPredecessor()
      .splice(0)
      .flatMap((id) => findMessage(this.parts.context, id) ?? [])
    if (messages.length > 0) (this.turn ?? this.begin([])).messages.unshift(...messages)
  }

  private leftByPredecessor(): string[] {
    const { context, name } = this.parts
    this.inherited ??= [...(context.profiles.read(name()).answering ?? [])]
    return this.inherited
  }

  private begin(messages: Message[]): ChatTurn {
    this.turn = { messages, since: Date.now(), sent: [], withheld: [], toolsSinceSent: 0, isFollowUp: false }
    return this.turn
  }

  private end(end: TurnEnd): void {
    const { turn } = this
    this.forgetIdle()
    this.isInTurn = false
    if (end.how === 'failed' && turn) {
      turn.isSuspended = true
      return
    }
    this.lastAnswered = toReplyTo(turn?.messages ?? []).at(-1)
    for (const id of end.background ?? [])
      if (!this.background.has(id)) this.background.set(id, this.lastAnswered)
    for (const id of [...this.background.keys()].slice(0, -MOST_REMEMBERED)) this.background.delete(id)
    if (turn) this.conclude(turn, end)
    this.close()
  }

  private close(): void {
    this.forgetIdle()
    this.isInTurn = false
    if (this.turn || this.reportsOn) this.parts.ended()
    this.reportsOn = undefined
    if (!this.turn) return
    this.turn = undefined
    this.save()
  }

  private forgetIdle(): void {
    clearTimeout(this.idleTimer)
    this.idleTimer = undefined
  }

  private conclude(turn: ChatTurn, end: TurnEnd): void {
    const { messages, sent, toolsSinceSent, isFollowUp, withheld, hasNothingToReport = false } = turn
    // The end of the call that sent it counts as one.
    const soFar: SoFar = { sent, hasWorkedSince: toolsSinceSent > 1, isFollowUp }
    const text = joinTexts([...withheld, end.text ?? ''])
    const runs = messages.filter(isRunForAgent).length
    const outcome =
      runs === messages.length
        ? outcomeOfRun(soFar, { ...end, text }, hasNothingToReport)
        : outcomeOf(soFar, { ...end, text: runs > 0 ? withoutMarkers(text) : text })
    this.writer.saveOutcome(messages, outcome, joinTexts(withheld))
  }

  private save(): void {
    // It is read before this writes over it.
    this.leftByPredecessor()
    this.writer.saveAnswering(this.answering)
  }
}
