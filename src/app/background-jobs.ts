import type { Environment } from '#config/settings.ts'
import { readTelegramSettings } from '#config/telegram.ts'
import { forgetLeases } from '#services/jobs/lease.ts'
import { type Job, type Loop, startLoop } from '#services/jobs/loop.ts'
import type { Agent } from '#services/session/agent.ts'

/** Runs the opt-in jobs that the configuration asks for. While one is off, its code is not even loaded. */
export class BackgroundJobs {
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
    const { context } = this.#agent
    const report = (problem: unknown): void => this.#agent.report(problem)
    const { telegram, triggers } = context.config()
    const {
      token,
      isOwn,
      apiRoot,
      groupId = telegram.groupId,
    } = readTelegramSettings(this.#env, context.settings.home)
    const jobs = new Map<string, () => Promise<Job>>()
    if (token && groupId !== undefined) {
      const bot = { token, apiRoot, isOwn }
      jobs.set(
        `mirror ${token} ${groupId}`,
        async () => new (await import('#telegram/mirror/mirror.ts')).Mirror(context, bot, groupId, report),
      )
    }
    if (token && isOwn && telegram.operators?.length) {
      jobs.set(
        `poller ${token}`,
        async () =>
          new (await import('#telegram/operator/poller.ts')).Poller(context, { token, apiRoot }, report),
      )
    }
    for (const trigger of triggers) {
      jobs.set(
        trigger.key,
        async () => new (await import('#triggers/runner.ts')).TriggerRunner(context, trigger, this.#env),
      )
    }
    // A job that was made outside a fleet, or in another, starts again in this one.
    return new Map([...jobs].map(([key, make]) => [`${key} ${context.fleet?.key}`, make]))
  }

  async #forgetOldTriggers(): Promise<void> {
    const { context } = this.#agent
    const keys = context.config().triggers.map(({ key }) => key)
    if (keys.join() !== this.#triggers) await forgetLeases(context, 'trigger-', keys)
    this.#triggers = keys.join()
  }
}
