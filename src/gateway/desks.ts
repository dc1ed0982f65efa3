import type { Environment } from '../config/settings.ts'
import { MINUTE_MS } from '../core/time.ts'
import { Toolbox } from '../mcp/toolbox.ts'
import { Agent } from '../office/agent.ts'
import { type Office, officeBehindGateway } from '../office/office.ts'

/** An agent counts as running, and holds its name, until this long after its last request. */
const STAY_MS = 5 * MINUTE_MS
const LOOK_MS = 1000

export interface Desk {
  readonly agent: Agent
  readonly toolbox: Toolbox
}

interface Kept extends Desk {
  readonly started: Promise<void>
  isAllowed(): boolean
  users: number
  usedAt: number
}

/** The agents that the gateway runs for its callers. Each is an agent like any other, with no session to push to. */
export class Desks {
  readonly #office: Office
  readonly #env: Environment
  readonly #log: (line: string) => void
  readonly #desks = new Map<string, Kept>()
  #leaving: Promise<unknown> = Promise.resolve()

  constructor(office: Office, env: Environment, log: (line: string) => void) {
    this.#office = office
    this.#env = env
    this.#log = log
    setInterval(
      () =>
        this.#clear(
          (desk) => !desk.isAllowed() || (desk.users === 0 && performance.now() - desk.usedAt > STAY_MS),
        ),
      LOOK_MS,
    ).unref()
  }

  async use<T>(name: string, isAllowed: () => boolean, work: (desk: Desk) => Promise<T>): Promise<T> {
    await this.#leaving
    const desk = this.#desks.get(name) ?? this.#open(name)
    desk.isAllowed = isAllowed
    desk.users++
    try {
      await desk.started
      return await work(desk)
    } finally {
      desk.users--
      desk.usedAt = performance.now()
    }
  }

  async close(): Promise<void> {
    this.#clear(() => true)
    await this.#leaving
  }

  #open(name: string): Kept {
    const agent = new Agent(officeBehindGateway(this.#office, name), (line) => this.#log(`${name}: ${line}`))
    const toolbox = new Toolbox(agent, this.#env, () => false)
    const started = agent.start(async () => {})
    const desk = { agent, toolbox, started, isAllowed: () => true, users: 0, usedAt: performance.now() }
    this.#desks.set(name, desk)
    return desk
  }

  #clear(isOver: (desk: Kept) => boolean): void {
    for (const [name, desk] of this.#desks) {
      if (!isOver(desk)) continue
      this.#desks.delete(name)
      const left = desk.started
        .then(() => desk.agent.stop())
        .catch((error: unknown) => desk.agent.report(error))
      this.#leaving = Promise.all([this.#leaving, left]).then(() => {})
    }
  }
}
