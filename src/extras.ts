import type { Environment } from './config/settings.ts'
import { readTelegramSettings } from './config/telegram.ts'
import type { Agent } from './office/agent.ts'
import { forgetLeases } from './office/lease.ts'
import { type Job, type Loop, startLoop } from './office/loop.ts'

/** Runs the opt-in jobs that the configuration asks for. While one is off, its code is not even loaded. */
export class Extras {
  readonly #agent: Agent
  readonly #env: Environment
  readonly #loops = new Map<string, Loop>()
  #triggers: string | undefined
  #stopped = false

  constructor(agent: Agent, env: Environment) {
    this.#agent = agent
    this.#env = env
  }

  /** Starts and stops jobs to match the configuration as it is now. */
  async match(): Promise<void> {
    const wanted = this.#wanted()
    await this.#forgetOldTriggers().catch((error: unknown) => this.#agent.report(error))
    for (const [key, loop] of this.#loops) {
      if (wanted.has(key)) continue
      this.#loops.delete(key)
      await loop.stop()
    }
    for (const [key, make] of wanted) {
      if (this.#loops.has(key) || this.#stopped) continue
      this.#loops.set(key, await startLoop(await make(), (problem) => this.#agent.report(problem)))
    }
  }

  async stop(): Promise<void> {
    this.#stopped = true
    await Promise.all([...this.#loops.values()].map((loop) => loop.stop()))
  }

  #wanted(): Map<string, () => Promise<Job>> {
    const { office } = this.#agent
    const report = (problem: unknown): void => this.#agent.report(problem)
    const { telegram, triggers } = office.config()
    const {
      token,
      isOwn,
      apiRoot,
      groupId = telegram.groupId,
    } = readTelegramSettings(this.#env, office.settings.home)
    const jobs = new Map<string, () => Promise<Job>>()
    if (token && groupId !== undefined) {
      const bot = { token, apiRoot, isOwn }
      jobs.set(
        `mirror ${token} ${groupId}`,
        async () => new (await import('./telegram/mirror.ts')).Mirror(office, bot, groupId, report),
      )
    }
    if (token && isOwn && telegram.operators?.length) {
      jobs.set(
        `poller ${token}`,
        async () => new (await import('./telegram/poller.ts')).Poller(office, { token, apiRoot }, report),
      )
    }
    for (const trigger of triggers) {
      jobs.set(
        trigger.key,
        async () => new (await import('./triggers/runner.ts')).TriggerRunner(office, trigger, this.#env),
      )
    }
    // A job that was made outside a fleet, or in another, starts again in this one.
    return new Map([...jobs].map(([key, make]) => [`${key} ${office.fleet?.key}`, make]))
  }

  async #forgetOldTriggers(): Promise<void> {
    const { office } = this.#agent
    const keys = office.config().triggers.map(({ key }) => key)
    if (keys.join() !== this.#triggers) await forgetLeases(office, 'trigger-', keys)
    this.#triggers = keys.join()
  }
}
