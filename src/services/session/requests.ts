import { MAX_STATUS_CHARS } from '#core/limits.ts'
import { parseAddress } from '#core/messages/address.ts'
import type { Excerpt } from '#core/messages/frame.ts'
import { type Details, ID_PATTERN, type Message, type MessageState } from '#core/messages/message.ts'
import { HUMAN } from '#core/names.ts'
import { Fault, isRefusal, type Refusal, refuse } from '#core/refusal.ts'
import { SCHEDULE } from '#core/schedules/schedule.ts'
import { oneLine } from '#core/text.ts'
import { type Deadline, withDeadline } from '#services/context/deadline.ts'
import type { Sent } from '#services/context/mail.ts'
import { excerptFor } from '#services/history/citations.ts'
import { prepareLookup, type TrackedMessage } from '#services/history/lookup.ts'
import { isStuck, stepsOf } from '#services/history/trace.ts'
import { routeByIntent } from '#services/human/questions.ts'
import { ownMessage, unknownMessage } from '#services/mail/peek.ts'
import { releaseFirst } from '#services/mail/release.ts'
import { markRead, openMail, type StoredMessage } from '#services/mail/unread.ts'
import type { Agent } from './agent.ts'
import type { Inbox } from './inbox.ts'
import type { Subagent } from './subagents.ts'

// What a running agent can ask for, whichever interface it asks through.

/** Starts every call. Returns the ids of pushes that count as read from now. */
export async function beginCall(agent: Agent, subagent?: Subagent): Promise<string[]> {
  await agent.ready()
  if (agent.replies.caughtUp) await agent.replies.caughtUp()
  agent.checkRecord()
  agent.noteActivity()
  return subagent ? [] : agent.evidence.called()
}

export interface SendRequest {
  readonly to: string
  readonly text: string
  readonly replyTo: string | undefined
  readonly options: readonly string[] | undefined
  readonly details: Details | undefined
  readonly later: boolean | undefined
}

/** Marks the message that is answered as read, sends, and waits for mail until the deadline. */
export async function sendAndWait(
  agent: Agent,
  { replyTo, ...words }: SendRequest,
  deadline: Deadline,
  subagent?: Subagent,
): Promise<{ sent: Sent; excerpts: Excerpt[] } | Refusal> {
  // A model seldom says which of the human's messages it answers.
  const inChat =
    parseAddress(words.to) === HUMAN && !words.details?.replaces ? agent.replies.replyTo : undefined
  const quoted = replyTo === undefined ? inChat : await acknowledge(agent, replyTo)
  const old = deadline.ms > 0 ? unreadNow(agent) : new Set<string>()
  const sent = await routeByIntent(agent.context, {
    ...words,
    from: agent.name,
    replyTo: quoted,
    waits: deadline.ms > 0,
    // A subagent's parent has no use for a turn about its question.
    isAwaited: deadline.ms > 0 && !subagent,
  })
  if (isRefusal(sent)) return sent
  subagent?.noteSent(sent.message)
  agent.replies.sentByTool(sent.message)
  // The message is on its way, so nothing that goes wrong in the wait may read as a failed send.
  const excerpts = await waitForMail(agent, old, deadline, subagent).catch(agent.report)
  return { sent, excerpts: excerpts ?? [] }
}

/** Whether that address means the sender of runs. An agent may have the same name. */
export function isForSchedule({ context, replies }: Agent, typed: string): boolean {
  if (parseAddress(typed) !== SCHEDULE) return false
  return !context.agents.has(SCHEDULE) || replies.answering.some(({ schedule }) => schedule)
}

export async function noteNothingToReport(agent: Agent, runId: string | undefined): Promise<boolean> {
  if (runId) await acknowledge(agent, runId)
  return agent.replies.nothingToReport()
}

export async function readUnread(agent: Agent, deadline: Deadline, subagent?: Subagent): Promise<Excerpt[]> {
  await releaseFirst(agent.context)
  if (agent.inbox) await agent.context.mail.collect(agent.name)
  const excerpts = agent.requireInbox().take(subagent?.isAnswer)
  return excerpts.length > 0 ? excerpts : waitForMail(agent, new Set(), deadline, subagent)
}

export interface OneMessage {
  readonly excerpt: Excerpt
  readonly state: MessageState
  readonly stuck?: boolean
  readonly reactions?: readonly string[]
  /** Whether this call took it from the mailbox. */
  readonly taken: boolean
}

/** One message that the agent sent or was sent, read or not. */
export function readOne(agent: Agent, id: string, offset: number, subagent?: Subagent): OneMessage {
  const stored = inMailbox(agent, id)
  if (!stored || subagent?.isAnswer(stored.message) === false) {
    const tracked = fromHistory(agent, id)
    const { state, ...message } = tracked
    return {
      excerpt: excerptAt(agent, message, offset),
      state,
      stuck: isStuck(agent.context, tracked),
      reactions: stepsOf(agent.context, id)
        .flatMap(({ reaction }) => reaction ?? [])
        .slice(-10),
      taken: false,
    }
  }
  excerptAt(agent, stored.message, offset)
  const excerpt = agent.requireInbox().takePage(stored, offset)
  return { excerpt, state: inMailbox(agent, id)?.slot.stage === 'taken' ? 'read' : 'pushed', taken: true }
}

function excerptAt({ context }: Agent, message: Message, offset: number): Excerpt {
  const excerpt = excerptFor(context, message, offset)
  if (excerpt.page.text !== '') return excerpt
  throw new Fault(
    'invalid_argument',
    `offset ${offset} is past the end of ${message.id}. Leave it out to read from the start.`,
  )
}

export async function setStatus(agent: Agent, typed: string): Promise<Refusal | undefined> {
  const status = oneLine(typed)
  if (status.length > MAX_STATUS_CHARS) {
    return refuse('too_large', `a status may hold ${MAX_STATUS_CHARS} characters. Shorten it.`)
  }
  agent.requireInbox()
  await agent.context.profiles.merge(agent.name, { status: status || undefined })
  await agent.context.agents.announce(agent.name)
  return undefined
}

/** Quoting an id shows that the message was seen, even if the reply is then refused. */
export async function acknowledge(agent: Agent, id: string): Promise<Message> {
  const stored = inMailbox(agent, id)
  if (!stored) return lookUpInHistory(agent, id)
  agent.evidence.quoted(id)
  markRead(agent.context, agent.name, id, agent.evidence.channelWorks ? 'channel' : undefined)
  agent.replies.heard(stored.message)
  return stored.message
}

/** A message that the agent may answer, left as it is. */
export async function findOwn(agent: Agent, id: string): Promise<Message> {
  return inMailbox(agent, id)?.message ?? lookUpInHistory(agent, id)
}

function inMailbox(agent: Agent, id: string): StoredMessage | undefined {
  return agent.inbox && ID_PATTERN.test(id) ? openMail(agent.context, agent.name, id) : undefined
}

async function lookUpInHistory(agent: Agent, id: string): Promise<TrackedMessage> {
  await prepareLookup(agent.context, id)
  return fromHistory(agent, id)
}

function fromHistory(agent: Agent, id: string): TrackedMessage {
  const { context, name, formerName } = agent
  const found =
    ownMessage(context, name, id) ??
    ((formerName && ownMessage(context, formerName, id)) || undefined) ??
    agent.team?.findPost(id)
  if (found) return found
  throw unknownMessage(id)
}

/** The mail that is not to end a wait which starts after a send. */
export function unreadNow({ inbox }: Agent): Set<string> {
  return new Set(inbox?.fresh().map(({ id }) => id))
}

export function waitForMail(
  agent: Agent,
  old: ReadonlySet<string>,
  deadline: Deadline,
  subagent?: Subagent,
): Promise<Excerpt[]> {
  if (deadline.ms === 0) return Promise.resolve([])
  return withDeadline(deadline, async (until) => {
    // A change of name closes the inbox and opens another, and the wait goes on there.
    for (let inbox: Inbox | undefined; agent.inbox && agent.inbox !== inbox; ) {
      inbox = agent.inbox
      const excerpts = await inbox.takeWhenNew(old, until, subagent?.isAnswer)
      if (excerpts.length > 0) return excerpts
    }
    // The system can drop the event of new mail. A caller that has gone would never see what is taken for it.
    const isTimeUp = until.aborted && !deadline.signal?.aborted
    return (isTimeUp && agent.inbox?.takeIfNew(old, subagent?.isAnswer)) || []
  })
}
