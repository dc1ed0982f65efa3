import type { KeyPath } from '#config/jsonc-edit.ts'
import { resolveRegistry } from '#config/registry/registry.ts'
import type { RegistryFile } from '#config/registry/schema.ts'
import { pairKey } from '#core/names.ts'
import { type Member, REVIEW_RULE } from './teams.ts'

// What the user has answered, and the keys of the registry that follow from it.

export interface AgentAnswers extends Member {
  /** As it is to be written. Undefined leaves what the registry has. */
  readonly folder: string | undefined
  readonly command: string | undefined
  /** A file of the user's own. Without one, an agent that has none is written one. */
  readonly instructions: string | undefined
  /** What its starting point adds to that. */
  readonly duties?: string | undefined
}

export interface Choices {
  readonly relayPrompts: boolean
  readonly remoteControl: boolean
  readonly schedules: boolean
  readonly keepAwake: boolean
  /** In percent. */
  readonly reserve: number
}

export interface Answers {
  /** Those that are added or changed. */
  readonly agents: readonly AgentAnswers[]
  /** Each lead with its reviewer. */
  readonly reviews: readonly (readonly [string, string])[]
  readonly choices: Choices
}

/** Undefined removes the key. */
export type Change = readonly [path: KeyPath, value: unknown]

const FIRST_RESERVE = 20

export function isFirstRun({ agents = {} }: RegistryFile): boolean {
  return !Object.values(agents).some(({ launch }) => launch)
}

/** What the registry says. Where it is silent, that is off, unless a first team is being set up. */
export function suggestedChoices(file: RegistryFile, isFirst: boolean = isFirstRun(file)): Choices {
  return {
    relayPrompts: file.relayPermissions ?? isFirst,
    remoteControl: file.telegram?.control ?? isFirst,
    schedules: file.toolsets?.includes('schedules') ?? isFirst,
    keepAwake: file.keepAwake ?? isFirst,
    reserve: file.guardrails?.quotaReservePercent ?? (isFirst ? FIRST_RESERVE : 0),
  }
}

function agentChanges({ agents = {} }: RegistryFile, agent: AgentAnswers): Change[] {
  const { name, description, folder, command, instructions } = agent
  const given: Change[] = [
    [['agents', name, 'description'], description],
    [['agents', name, 'instructions'], instructions],
    [['agents', name, 'launch', 'folder'], folder],
    [['agents', name, 'launch', 'command'], command],
  ]
  // One client's arguments would mean nothing to another.
  const isOtherClient = command !== undefined && command !== (agents[name]?.launch?.command ?? 'claude')
  return [
    ...given.filter(([, value]) => value !== undefined),
    ...(isOtherClient ? [[['agents', name, 'launch', 'args'], undefined] as const] : []),
  ]
}

/** Only what differs from the file, so that a second run keeps all else as it is written. */
export function changesFor(file: RegistryFile, { agents, reviews, choices }: Answers): Change[] {
  const now = suggestedChoices(file, false)
  const { toolsets = [] } = file
  const { pairs } = resolveRegistry(file, undefined).rules
  const when = (isWanted: boolean, path: KeyPath, value: unknown): Change[] =>
    isWanted ? [[path, value]] : []
  return [
    ...agents.flatMap((agent) => agentChanges(file, agent)),
    // A first list would shut out every session that takes part by a `.mcp.json`, by `setup` or by the plugin.
    ...when(agents.length > 0 && !file.agents && file.autoJoin === undefined, ['autoJoin'], true),
    ...when(file.restrictShell === undefined, ['restrictShell'], true),
    ...when(choices.relayPrompts !== now.relayPrompts, ['relayPermissions'], choices.relayPrompts),
    ...when(choices.schedules && !now.schedules, ['toolsets', toolsets.length], 'schedules'),
    ...toolsets
      .flatMap((one, index) =>
        when(one === 'schedules' && !choices.schedules, ['toolsets', index], undefined),
      )
      .reverse(),
    ...when(choices.remoteControl !== now.remoteControl, ['telegram', 'control'], choices.remoteControl),
    ...when(choices.reserve !== now.reserve, ['guardrails', 'quotaReservePercent'], choices.reserve),
    ...when(choices.keepAwake !== now.keepAwake, ['keepAwake'], choices.keepAwake),
    ...reviews.flatMap((pair) =>
      when(!pairs.has(pairKey(...pair)), ['guardrails', 'pairs', pair.join(':')], REVIEW_RULE),
    ),
  ]
}
