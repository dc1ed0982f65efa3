import type { Environment } from '../config/settings.ts'
import type { Finding } from '../core/finding.ts'
import type { Office } from '../office/office.ts'
import type { Output } from './output.ts'

export interface Product {
  readonly version: string
  /** The path of `cli.js`. */
  readonly entry: string
  serve(): Promise<never>
}

export interface MirrorState {
  readonly running: boolean
  readonly listening: boolean
  readonly problem: string | undefined
}

/** What a command works with. */
export interface Context extends Product {
  readonly office: Office
  readonly output: Output
  readonly env: Environment
  readonly input: NodeJS.ReadStream
  /** Undefined if the Telegram mirror has never been on. */
  mirror(): MirrorState | undefined
  /** Joins the fleet, if one is configured, and catches up with it. */
  joinFleet(): Promise<void>
  leaveFleet(): Promise<void>
  /** Says that the command goes on in the background, and needs its fleet after it has returned. */
  stay(): void
  checkTelegram(): Promise<Finding>
  pairTelegram(
    bot: { token: string; apiRoot: string | undefined },
    ms: number,
    say: (line: string) => void,
  ): Promise<
    | { username: string; groupId: number; groupTitle: string; operator: number; operatorName: string }
    | undefined
  >
  serveDashboard(options: {
    port: number | undefined
    readOnly: boolean
    assets: string
  }): Promise<{ url: string; metricsToken: string }>
}
