import type { Environment } from '#config/settings.ts'
import { MINUTE_MS } from '#core/time.ts'
import { Toolset } from '#mcp/tools/toolset.ts'
import type { Context } from '#services/context/context.ts'
import { Agent } from '#services/session/agent.ts'
import { Peers } from '#transport/peers.ts'

/** An agent counts as running, and holds its name, until this long after its last request. */
const STAY_MS = 5 * MINUTE_MS
const LOOK_MS = 1000

/** The same context, for an agent whose client is elsewhere. It follows the first into and out of a fleet. */
function callerContext(context: Context, name: string): Context {
  const own: Partial<Context> = {
    settings: { ...context.settings, name, port: undefined, session: undefined },
    caller: { folder: undefined, polls: true, otherName: 'a token with another name' },
    peers: new Peers(context.settings.home),
  }
  return Object.assign(Object.create(context), own)
}

export interface CallerSession {
  readonly agent: Agent
  readonly toolset: Toolset
}

interface Kept extends CallerSession {
  readonly started: Promise<void>
  isAllowed(): boolean
  users: number
  usedAt: number
}

/** The agents that the gateway runs for its callers. Each is an agent like any other, with no session to push to. */
export class CallerSessions {
  private readonly sessions = new Map<string, Kept>()
  private leaving: Promise<unknown> = Promise.resolve()

  constructor(
    private readonly context: Context,
    private readonly env: Environment,
    private readonly log: (line: string) => void,
  ) {
    setInterval(
      () =>
        this.clear(
          (session) =>
            !session.isAllowed() || (session.users === 0 && performance.now() - session.usedAt > STAY_MS),
        ),
      LOOK_MS,
    ).unref()
  }

  async use<T>(
    name: string,
    isAllowed: () => boolean,
    work: (session: CallerSession) => Promise<T>,
  ): Promise<T> {
    await this.leaving
    const session = this.sessions.get(name) ?? this.open(name)
    session.isAllowed = isAllowed
    session.users++
    try {
      await session.started
      return await work(session)
    } finally {
      session.users--
      session.usedAt = performance.now()
    }
  }

  async close(): Promise<void> {
    this.clear(() => true)
    await this.leaving
  }

  private open(name: string): Kept {
    const agent = new Agent(callerContext(this.context, name), (line) => this.log(`${name}: ${line}`))
    const toolset = new Toolset(agent, this.env, () => undefined)
    const started = agent.start(async () => {})
    const session = { agent, toolset, started, isAllowed: () => true, users: 0, usedAt: performance.now() }
    this.sessions.set(name, session)
    return session
  }

  private clear(isOver: (session: Kept) => boolean): void {
    for (const [name, session] of this.sessions) {
      if (!isOver(session)) continue
      this.sessions.delete(name)
      const left = session.started.then(() => session.agent.stop()).catch(session.agent.report)
      this.leaving = Promise.all([this.leaving, left]).then(() => {})
    }
  }
}
