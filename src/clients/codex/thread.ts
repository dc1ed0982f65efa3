import { existsSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import * as z from 'zod'
import type { StateReport } from '#core/agent-state.ts'
import type { TurnEvent } from '#core/chat/turn-event.ts'
import { SERVER_DESCRIPTION, SERVER_NAME } from '../client.ts'
import { crashMark } from '../common/companion.ts'
import type { Relaying, SessionLink } from '../common/session-link.ts'
import { AppServer, WAITS_MS } from './app-server.ts'
import { AsyncQuestions } from './async-questions.ts'
import { Dialogs } from './dialogs.ts'
import { failureCause, turnErrorSchema } from './failure.ts'
import { plainInput } from './plain-input.ts'
import {
  changeSchema,
  loadedThreads,
  mainThread,
  type Status,
  type Thread,
  threadSchema,
} from './thread-status.ts'
import { Turns } from './turns.ts'

const serversSchema = z.object({
  data: z.array(z.object({ serverInfo: z.object({ description: z.string().nullish() }).nullish() })),
})
const turnsSchema = z.object({
  data: z.array(z.object({ error: turnErrorSchema.nullish() })),
})

/** Codex does not tell a server whose it is. It does tell what each thread's server said in its handshake. */
async function hasThisServer(server: AppServer, threadId: string): Promise<boolean> {
  const params = { threadId, serverName: SERVER_NAME, detail: 'toolsAndAuthOnly' }
  const servers = await server.call('mcpServerStatus/list', params, serversSchema)
  return servers?.data.some(({ serverInfo }) => serverInfo?.description === SERVER_DESCRIPTION) ?? false
}

async function ownThread(server: AppServer): Promise<Thread | undefined> {
  for (const wait of WAITS_MS) {
    await sleep(wait)
    const loaded = await loadedThreads(server)
    // Ids sort by time, and the newest is the likeliest.
    for (const threadId of loaded.toSorted().reverse()) {
      if (await hasThisServer(server, threadId)) return mainThread(server, threadId)
    }
  }
  return undefined
}

async function whyFailed(server: AppServer, threadId: string): Promise<string | undefined> {
  for (const wait of WAITS_MS.slice(0, 6)) {
    await sleep(wait)
    const turns = await server.call('thread/turns/list', { threadId, limit: 1 }, turnsSchema)
    const error = turns?.data[0]?.error
    if (error) return failureCause(error)
  }
  return undefined
}

async function reportOf(
  server: AppServer,
  threadId: string,
  status: Status,
): Promise<StateReport | undefined> {
  if (status.type === 'idle') return { state: 'idle' }
  if (status.type === 'systemError') return { state: 'limited', cause: await whyFailed(server, threadId) }
  if (status.type !== 'active') return undefined
  if (status.activeFlags.includes('waitingOnApproval'))
    return { state: 'blocked', cause: 'it asks for an approval in its terminal' }
  if (status.activeFlags.includes('waitingOnUserInput'))
    return { state: 'blocked', cause: 'it asks a question in its terminal' }
  return { state: 'working' }
}

/** Follows the thread that started this server. `hasTerminal` says whether its terminal is still there. */
export async function linkToThread(
  socket: string,
  hasTerminal: () => boolean,
  changed: () => void,
  turned: (event: TurnEvent) => void,
  relaying: Relaying,
): Promise<SessionLink> {
  const server = await AppServer.open(socket)
  const own = await ownThread(server)
  if (!own) {
    server.close()
    throw new Error("Codex's app-server has no thread with this server")
  }
  const { id: threadId, cwd } = own
  let report: StateReport | undefined
  /** The terminal has moved on to another conversation, so nobody would see a turn of this one. */
  let isLeft = false
  const seen = new Set([threadId])
  const questions = new AsyncQuestions(relaying, (text) => {
    // Unlike `turn/steer`, this does not lose an answer that comes just as the turn ends.
    void plainInput(server, cwd, text).then((input) =>
      server.call('turn/start', { threadId, input }, z.unknown()),
    )
  })
  const turns = new Turns(server, threadId, turned, questions)
  const dialogs = new Dialogs(socket, server, own, relaying)

  async function takeStatus(status: Status | undefined): Promise<void> {
    if (status?.type === 'active' && report?.state !== 'working' && report?.state !== 'blocked')
      isLeft = false
    report = status && (await reportOf(server, threadId, status))
    changed()
  }

  /** Returns the step that reports it, after the events of the turn that came before it. */
  function noteStatus(status: Status | undefined): () => Promise<void> {
    const earlier = turns.settled
    turns.statusChanged({ isActive: status?.type === 'active' })
    return () => earlier.then(() => takeStatus(status))
  }

  async function takeOther(id: string): Promise<void> {
    const other = await mainThread(server, id)
    if (other?.id !== id || other.ephemeral || other.cwd !== cwd) return
    isLeft = true
    // Codex may put off that thread's server until its first tool call. This question starts it.
    await hasThisServer(server, id)
  }

  /** The status that is read at the start can come after word of a newer one. */
  let hasChanged = false
  let inOrder: Promise<void> = Promise.all([mainThread(server, threadId), turns.settled]).then(([thread]) =>
    hasChanged ? undefined : noteStatus(thread?.status)(),
  )
  server.onNotification = (method, params) => {
    turns.notified(method, params)
    const change = method === 'thread/status/changed' ? changeSchema.safeParse(params).data : undefined
    const id = method === 'thread/started' ? threadSchema.safeParse(params).data?.thread.id : change?.threadId
    if (change) dialogs.statusChanged(change.threadId, change.status)
    if (change?.threadId === threadId) {
      hasChanged = true
      inOrder = inOrder.then(noteStatus(change.status))
    }
    if (id === undefined || seen.has(id) || change?.status.type === 'notLoaded') return
    seen.add(id)
    inOrder = inOrder.then(() => takeOther(id))
  }
  const canWake = (): boolean => server.isOpen && !isLeft && hasTerminal()
  return {
    read() {
      dialogs.look()
      questions.look()
      return report && { ...report, conversation: threadId }
    },
    caughtUp: () => inOrder.then(() => turns.settled),
    crash: () => existsSync(crashMark(socket)),
    stop() {
      dialogs.stop()
      questions.end()
      server.close()
    },
    canWake,
    tellsTurns: () => true,
    async wake(text) {
      const params = { threadId, input: await plainInput(server, cwd, text) }
      await inOrder
      return canWake() && (await server.call('turn/start', params, z.object({}))) !== undefined
    },
  }
}
