import type { Choices } from '#init/answers.ts'
import type { Team } from '#init/teams.ts'

/** An `--agent`, with the flags that followed it. */
export interface AgentFlags {
  name?: string
  folder?: string
  description?: string
  client?: string
  instructions?: string
}

/** The answers that were given on the command line. */
export interface InitFlags extends Partial<Choices> {
  readonly yes?: true
  readonly team?: Team
  readonly agents: readonly AgentFlags[]
  readonly telegram?: boolean
  readonly service?: boolean
  readonly start: boolean
}
