import { type FleetSettings, readFleetSettings } from '#config/fleet.ts'
import type { Environment } from '#config/settings.ts'
import { Fault } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'

/** Keeps an office in the fleet that the configuration names. With none named, no NATS code is loaded. */
export class BackendSwitch {
  readonly #context: Context
  readonly #env: Environment
  readonly #report: (problem: unknown) => void
  #key: string | undefined
  #last: Promise<void> = Promise.resolve()

  constructor(context: Context, env: Environment, report: (problem: unknown) => void) {
    this.#context = context
    this.#env = env
    this.#report = report
  }

  /** Joins, leaves or changes fleet to match the configuration as it is now. */
  match(): Promise<void> {
    return this.#inTurn(() => this.#become(this.#wanted()))
  }

  leave(): Promise<void> {
    return this.#inTurn(() => this.#become(undefined))
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    this.#last = this.#last.then(step).catch((error: unknown) => {
      // A broken registry is explained by whatever uses it next.
      if (!(error instanceof Fault && error.refusal.refused === 'config')) this.#report(error)
    })
    return this.#last
  }

  #wanted(): FleetSettings | undefined {
    return readFleetSettings(this.#env, this.#context.settings, this.#context.config().fleet)
  }

  async #become(settings: FleetSettings | undefined): Promise<void> {
    const context = this.#context
    const key = settings && JSON.stringify(settings)
    if (key === this.#key) return
    const old = context.fleet
    this.#key = undefined
    try {
      await old?.close()
      if (settings) await (await import('#fleet/join.ts')).joinFleet(context, settings, this.#report)
    } finally {
      if (context.fleet === old) context.fleet = undefined
    }
    this.#key = key
  }
}
