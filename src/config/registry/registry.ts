import { canonicalPattern, type RolesOf } from '#core/guardrails/agent-pattern.ts'
import { type PairRule, type Rules, wideRules } from '#core/guardrails/rules.ts'
import type { ScheduleCaps } from '#core/guardrails/schedule-caps.ts'
import { maskKeys } from '#core/mask-keys.ts'
import { canonicalName, leadOf } from '#core/names.ts'
import { type Way, waySchema } from '#core/ring.ts'
import { withOverridesMarked } from '#core/text.ts'
import { resolveTrigger, type Trigger } from '../triggers.ts'
import type { AgentEntry, RegistryFile, ScheduleEntry } from './schema.ts'

/** The registry with its defaults filled in. */
export interface Registry {
  readonly agents: ReadonlyMap<string, AgentEntry>
  /** Whether an agent that is not listed may take part. */
  readonly open: boolean
  readonly rules: Rules
  readonly tokensPerHour: number | undefined
  readonly quotaReservePercent: number | undefined
  readonly doorbell: RegistryFile['doorbell']
  readonly telegram: NonNullable<RegistryFile['telegram']>
  readonly toolsets: readonly string[]
  readonly restrictShell: boolean
  readonly keepAwake: boolean
  readonly allowBuiltInMessages: boolean
  readonly fileFolders: readonly string[]
  readonly roles: ReadonlyMap<string, NonNullable<RegistryFile['roles']>[string]>
  readonly escalateAfterMs: number
  readonly noticeAfterMs: number
  readonly enforceClaims: boolean
  readonly relayPermissions: boolean
  readonly triggers: readonly Trigger[]
  readonly schedules: ReadonlyMap<string, ScheduleEntry>
  readonly scheduleCaps: ScheduleCaps
  readonly timeZone: string | undefined
  readonly maskKeys: boolean
  readonly fleet: RegistryFile['fleet']
  readonly retentionDays: number
}

export function resolveRegistry(
  file: RegistryFile,
  cooldownOverrideMs: number | undefined,
  rolesOf?: RolesOf,
): Registry {
  const { rounds = 1, cooldownSeconds = 3600, sendsPerHour = 30, pairs = {} } = file.guardrails ?? {}
  const pairRules = Object.entries(pairs).map(([pair, rule]): [string, PairRule] => [
    pair,
    { rounds: rule.rounds ?? rounds, cooldownMs: (rule.cooldownSeconds ?? cooldownSeconds) * 1000 },
  ])
  return {
    agents: new Map(
      Object.entries(file.agents ?? {}).map(([name, entry]) => [
        name,
        {
          ...entry,
          ...(entry.reportsTo && { reportsTo: canonicalName(entry.reportsTo) }),
          ...(entry.fallback && { fallback: canonicalName(entry.fallback) }),
          ...(entry.contacts && { contacts: entry.contacts.map(canonicalPattern) }),
        },
      ]),
    ),
    open: file.autoJoin ?? file.agents === undefined,
    rules: {
      standard: { rounds, cooldownMs: cooldownSeconds * 1000 },
      pairs: new Map(pairRules),
      wide: wideRules(new Map(pairRules)),
      rolesOf,
      sendsPerHour,
      cooldownOverrideMs,
    },
    tokensPerHour: file.guardrails?.tokensPerHour,
    quotaReservePercent: file.guardrails?.quotaReservePercent,
    doorbell: file.doorbell,
    telegram: file.telegram ?? {},
    toolsets: file.toolsets ?? [],
    restrictShell: file.restrictShell ?? false,
    keepAwake: file.keepAwake ?? false,
    allowBuiltInMessages: file.allowBuiltInMessages ?? false,
    fileFolders: file.fileFolders ?? [],
    roles: new Map(Object.entries(file.roles ?? {})),
    escalateAfterMs: (file.escalateAfterSeconds ?? 120) * 1000,
    noticeAfterMs: (file.noticeAfterSeconds ?? 60) * 1000,
    enforceClaims: file.enforceClaims ?? false,
    relayPermissions: file.relayPermissions ?? false,
    triggers: (file.triggers ?? []).map(resolveTrigger),
    schedules: new Map(
      Object.entries(file.schedules ?? {}).map(([id, entry]) => [
        id,
        { ...entry, to: canonicalName(entry.to) },
      ]),
    ),
    scheduleCaps: {
      schedules: file.guardrails?.schedulesPerAgent ?? 50,
      runsPerDay: file.guardrails?.scheduledRunsPerDay ?? 48,
    },
    timeZone: file.timeZone,
    maskKeys: file.maskKeys ?? true,
    fleet: file.fleet,
    retentionDays: file.retentionDays ?? 90,
  }
}

export interface DoorbellSettings {
  readonly ways: readonly Way[]
  readonly firstWaitMs: number
  /** The user set that wait, so it is kept even where there is nothing to wait for. */
  readonly isWaitChosen: boolean
  /** Its user's messages may begin a turn by typing, in a terminal that Agent HQ opened. */
  readonly typesUsersWords: boolean
}

/** An agent's own keys win over the shared ones. */
export function doorbellOf(registry: Registry, name: string): DoorbellSettings {
  const own = registry.agents.get(name)
  const typing = own?.launch?.idlePrompt !== undefined && { tmux: true }
  const merged = { session: true, ...registry.doorbell, ...typing, ...own?.doorbell }
  return {
    ways: waySchema.options.filter((way) => merged[way]),
    firstWaitMs: (merged.afterSeconds ?? 3) * 1000,
    typesUsersWords: merged.tmux !== false,
    isWaitChosen: merged.afterSeconds !== undefined,
  }
}

/** A text as a chat service may have it. Call it before the text is cut, since half a key has no known shape. */
export function forChat(registry: Registry, text: string): string {
  return withOverridesMarked(registry.maskKeys ? maskKeys(text) : text)
}

/** Whether the human may control this machine's agents from another machine of its fleet. */
export function allowsRemoteControl({ fleet, telegram }: Registry): boolean {
  return fleet?.control ?? telegram.control ?? false
}

export function hasToolset(registry: Registry, name: string, toolset: 'team' | 'schedules'): boolean {
  return (registry.agents.get(governing(registry, name))?.toolsets ?? registry.toolsets).includes(toolset)
}

export function hasTeam(registry: Registry, name: string): boolean {
  return hasToolset(registry, name, 'team')
}

/** The agent whose contacts, tools and relay settings apply: its lead for a worker, and otherwise itself. */
export function governing({ agents }: Registry, name: string): string {
  const lead = leadOf(name)
  return lead !== undefined && !agents.has(name) && agents.get(lead)?.workers ? lead : name
}
