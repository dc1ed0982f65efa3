import type { AddressInfo } from 'node:net'
import type { Environment } from '#config/settings.ts'
import type { Finding } from '#core/finding.ts'
import type { Context } from '#services/context/context.ts'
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
export interface Cli extends Product {
  readonly context: Context
  readonly output: Output
  readonly env: Environment
  readonly input: NodeJS.ReadStream
  /** Undefined if the Telegram mirror has never been on. */
  mirror(): MirrorState | undefined
  /** Joins the fleet, if one is configured, and catches up with it. */
  joinFleet(): Promise<void>
  leaveFleet(): Promise<void>
  /** Follows the registry into and out of fleets, for a command that runs until it is stopped. */
  followFleet(): void
  checkTelegram(): Promise<Finding>
  pairTelegram(
    bot: { token: string; apiRoot: string | undefined },
    ms: number,
    say: (line: string) => void,
  ): Promise<
    | { username: string; groupId: number; groupTitle: string; operator: number; operatorName: string }
    | undefined
  >
  serveGateway(options: {
    host: string
    port: number
    perMinute: number
    hosts: readonly string[]
    origins: readonly string[]
  }): Promise<{ address: AddressInfo; close(): Promise<void> }>
  serveDashboard(options: {
    port: number | undefined
    readOnly: boolean
    assets: string
  }): Promise<{ url: string; metricsToken: string }>
}
