import * as z from 'zod'
import type { Client } from '#clients/client.ts'
import { outsideSession } from '#clients/shell.ts'
import { hasTeam } from '#config/registry/registry.ts'
import type { Environment } from '#config/settings.ts'
import { paragraphs } from '#core/messages/frame.ts'
import { marksOf } from '#core/messages/message.ts'
import { givenArguments, ignoredNote } from '#core/parse-arguments.ts'
import { isRefusal, orThrow } from '#core/refusal.ts'
import { lookUp } from '#services/agents/directory.ts'
import { existingPaths } from '#services/mail/sendable-files.ts'
import { unansweredLines } from '#services/mail/unanswered.ts'
import type { Agent } from '#services/session/agent.ts'
import { acknowledge, unreadNow, waitForMail } from '#services/session/requests.ts'
import type { TeamStore } from '#store/team-store.ts'
import { oneAt } from '#team/addresses.ts'
import { answerAsCopy, askCopy, askCopySchema } from '#team/ask-copy.ts'
import { CITES_DESCRIPTION, citesSchema, citing } from '#team/cite.ts'
import { type Actor, listing } from '#team/define-operation.ts'
import { detailsOf, detailsSchema, isWide, sendWidely } from '#team/group-send.ts'
import { OPERATIONS } from '#team/operations.ts'
import { carryOver } from '#team/rename.ts'
import { enterRepositoryRoom } from '#team/rooms/room-state.ts'
import { visiblePost } from '#team/search-messages.ts'
import { listAgents, readMessages, SEND_DESCRIPTION, sendSchema, sendToOne } from './core-tools.ts'
import type { ToolCall } from './define-tool.ts'
import { defineTool, type Tool } from './define-tool.ts'
import { framedMail, unreadNote, waitedNote } from './render.ts'

/** What is left of a result beside a full page of mail. */
const NOTES_CHARS = 3000

const COPY_WAIT_SECONDS = 300

export interface Team {
  /** Those that the registry allows now. */
  tools(): readonly Tool[]
  /** Does what has to be kept up in the background. */
  round(): Promise<void>
}

/** Turns the team toolset on for one agent. */
export async function openTeam(
  agent: Agent,
  env: Environment,
  client: () => Client | undefined,
): Promise<Team> {
  const { context } = agent
  const actor = (call?: ToolCall): Actor => ({
    context,
    name: agent.name,
    folder: call?.subagent?.folder ?? agent.live.folder,
    env,
  })
  let carriedFrom: string | undefined
  async function followName(): Promise<void> {
    const { formerName } = agent
    if (formerName && formerName !== carriedFrom) await carryOver(actor(), formerName)
    carriedFrom = formerName
  }

  let enteredIn: TeamStore | undefined
  async function enterRoom(): Promise<void> {
    const { team } = context
    try {
      if (enteredIn !== team) await enterRepositoryRoom(actor())
      enteredIn = team
    } catch (error) {
      agent.report(error)
    }
  }
  await enterRoom()

  agent.team = {
    findPost: (id) => visiblePost(actor(), id),
    answerAsCopy(id) {
      const registry = context.config()
      const isAllowed = hasTeam(registry, agent.name) && registry.agents.get(agent.name)?.forkable
      const conversations = client()?.conversations
      const now = isAllowed && conversations?.current(env)
      if (!now || !conversations) return false
      const ask = (prompt: string): Promise<string> =>
        conversations.askCopy(now, prompt, context.settings.project, outsideSession(env))
      answerAsCopy(context, agent.name, id, ask).catch(agent.report)
      return true
    },
  }

  /** Notes which conversation the client is in, so that a handoff can point to it after the agent has gone. */
  async function noteSession(): Promise<void> {
    const claude = client()?.conversations?.current(env)
    if (agent.inbox && claude?.id !== context.profiles.read(agent.name).claude?.id)
      await context.profiles.merge(agent.name, { claude })
  }

  const operations = OPERATIONS.map(({ name, description, schema, run }) =>
    defineTool(name, description, schema, async (args, call) => {
      await followName()
      if (name === 'handoff') await Promise.all([noteSession(), agent.live.save()])
      const { text } = await run(args as never, actor(call))
      // Other mail is pushed and rung for. An `fyi` has only this to be found by.
      const { inbox } = agent
      return {
        text: paragraphs(
          text,
          inbox && inbox.waking().length < inbox.unread().length && unreadNote(call, []),
        ),
      }
    }),
  )
  const all = [sendTool(actor), readMessages, listAgents, ...operations, askCopyTool(actor)]
  return {
    tools() {
      const entry = context.config().agents.get(agent.name)
      const withheld = OPERATIONS.filter(({ isOffered }) => isOffered?.(entry) === false)
      return all.filter((tool) => !withheld.some(({ name }) => name === tool.name))
    },
    round: () => followName().then(enterRoom).then(noteSession),
  }
}

function sendTool(actor: (call?: ToolCall) => Actor): Tool {
  const to = z
    .string()
    .describe('Agent name, "human", #room, role:x (one of them), role:x* (all of them) or * (everyone)')
  return defineTool(
    'send_message',
    SEND_DESCRIPTION,
    sendSchema.extend({ to, ...detailsSchema.shape, cites: citesSchema.describe(CITES_DESCRIPTION) }),
    async (args, call) => {
      const { agent } = call
      const details = { ...detailsOf(args), ...(await citing(actor(), args.cites)) }
      await lookUp(agent.context, args.to)
      if (!isWide(args.to)) return sendToOne({ ...args, to: oneAt(actor(), args.to) }, call, details)
      const files = existingPaths(args.files ?? [], actor(call).folder)
      const replyTo = args.reply_to?.trim() ? await acknowledge(agent, args.reply_to.trim()) : undefined
      const old = unreadNow(agent)
      const result = await sendWidely(actor(), {
        from: agent.name,
        to: args.to,
        text: args.message,
        options: args.options,
        replyTo,
        later: args.later,
        details: {
          ...details,
          ...(files.length > 0 && { files }),
          ...marksOf({ ...args, notify: undefined }),
        },
      })
      for (const { message } of result.sent) call.subagent?.noteSent(message)
      const deadline = call.deadline(args.wait_seconds)
      const excerpts = await waitForMail(agent, old, deadline, call.subagent)
      const waited =
        excerpts.length === 0 && waitedNote(agent, deadline, () => unansweredLines(agent.context, agent.name))
      return {
        text: paragraphs(
          listing(result.lines, '', excerpts.length > 0 ? NOTES_CHARS : undefined),
          ...excerpts.map((excerpt) => framedMail(call.agent, excerpt)),
          waited,
          ignoredNote(givenArguments({ notify: args.notify }), 'which is only for "human"'),
        ),
        excerpts,
      }
    },
  )
}

function askCopyTool(actor: () => Actor): Tool {
  const description =
    "Ask a tool-less copy of a busy Claude Code agent's conversation, without interrupting it. Uses your exchange with it."
  return defineTool('ask_copy', description, askCopySchema, async (args, call) => {
    const old = unreadNow(call.agent)
    const asked = await askCopy(actor(), args)
    call.subagent?.noteSent(asked.question)
    const deadline = call.deadline(COPY_WAIT_SECONDS)
    // The answer comes as mail, and a failure only through the journal, so whichever is first ends both waits.
    const over = new AbortController()
    const both = { ms: deadline.ms, signal: AbortSignal.any([over.signal, deadline.signal ?? []].flat()) }
    const [excerpts, result] = await Promise.all([
      waitForMail(call.agent, old, both, call.subagent).finally(() => over.abort()),
      asked.result(both).then((found) => {
        if (isRefusal(found)) over.abort()
        return found
      }),
    ])
    if (excerpts.length === 0) orThrow(result)
    const answered = excerpts.some(({ message }) => message.replyTo === asked.question.id)
    const note =
      !answered &&
      `The copy has not answered ${asked.question.id} yet. If it does, the answer will come as mail.`
    return { text: paragraphs(...excerpts.map((excerpt) => framedMail(call.agent, excerpt)), note), excerpts }
  })
}
