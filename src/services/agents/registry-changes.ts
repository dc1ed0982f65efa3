import { Mistake } from '#config/jsonc.ts'
import { withAgent, withKey, withoutAgent } from '#config/registry/edit.ts'
import { findKey, type Key, valueFor } from '#config/registry/keys.ts'
import { parseRegistryAt, readRegistryText } from '#config/registry/live-registry.ts'
import { parseRegistry } from '#config/registry/parse.ts'
import type { AgentEntry, RegistryFile } from '#config/registry/schema.ts'
import { tokenPath } from '#config/telegram.ts'
import { NEW_FILE, readOwnFile, withPlace } from '#config/user-file.ts'
import { encodeText } from '#core/decode.ts'
import { MAX_REGISTRY_BYTES } from '#core/limits.ts'
import { validName } from '#core/messages/address.ts'
import { canonicalName, nameProblem } from '#core/names.ts'
import { Fault, isRefusal, orThrow, type Refusal, refuse } from '#core/refusal.ts'
import type { Context } from '#services/context/context.ts'
import { withJobLock } from '#services/jobs/with-job-lock.ts'
import { remove, writeAtomically } from '#store/disk/files.ts'
import { withLock } from '#store/disk/lock.ts'
import { noSuchAgent } from './directory.ts'

/** Rewrites the registry in its own encoding. An edit that would break it is not saved. `alongside` runs just before the save. */
export async function editRegistry(
  context: Context,
  change: (text: string, file: RegistryFile) => string,
  alongside?: () => void,
): Promise<void> {
  const { home, registryPath } = context.settings
  // The lock alone is taken from a slow holder, which would then overwrite the next one's edit. An older release knows only that.
  await withJobLock(context, 'registry', () =>
    withLock(home, 'registry', () => {
      const before = readRegistryText(registryPath) ?? NEW_FILE
      const file = parseRegistryAt(registryPath, before.text) ?? {}
      const text = withPlace(registryPath, before.text, () => change(before.text, file))
      try {
        parseRegistry(text)
      } catch (error) {
        if (!(error instanceof Mistake)) throw error
        throw new Fault(
          'invalid_argument',
          `nothing was changed, since the result would be wrong: ${error.sentence}`,
        )
      }
      alongside?.()
      if (text !== before.text) writeAtomically(registryPath, encodeText({ ...before, text }))
    }),
  )
}

/** The registry as it is written, without defaults. */
export function readRegistryFile({ settings: { registryPath } }: Context): RegistryFile {
  return parseRegistryAt(registryPath, readOwnFile(registryPath, MAX_REGISTRY_BYTES)?.text ?? '') ?? {}
}

/** Those besides `name` that are taking part, and that a first list would shut out. */
function shutOutByList({ profiles }: Context, { agents, autoJoin }: RegistryFile, name: string): string[] {
  const known = agents || autoJoin !== undefined ? [] : profiles.names()
  return known.filter((other) => other !== name && !profiles.read(other).madeUp)
}

export interface Changed {
  readonly key: Key
  /** Undefined once it is removed. */
  readonly value: unknown
  /** It made the first list of agents, which these joined too. */
  readonly alsoListed?: readonly string[] | undefined
}

/** Sets one key to the value that those words give, or with none removes it. */
export async function changeKey(
  context: Context,
  typed: string,
  words?: readonly string[],
): Promise<Changed> {
  let changed: Changed = { key: findKey(typed, readRegistryFile(context)), value: undefined }
  await editRegistry(context, (text, file) => {
    const key = findKey(typed, file)
    const value = words && valueFor(key, words)
    const [section, name, inside] = key.path
    const isNewAgent =
      section === 'agents' && typeof name === 'string' && !Object.hasOwn(file.agents ?? {}, name)
    changed = { key, value }
    if (!words && key.value === undefined) return text
    if (!isNewAgent) return withKey(text, key.path, value)
    // A mistyped name must not become an agent.
    if (inside !== undefined && !context.profiles.has(name)) orThrow(noSuchAgent(context, name))
    const alsoListed = shutOutByList(context, file, name)
    if (!file.agents && file.autoJoin === undefined) changed = { key, value, alsoListed }
    return alsoListed.reduce((edited, other) => withAgent(edited, other, {}), withKey(text, key.path, value))
  })
  return changed
}

export interface Added {
  readonly name: string
  /** Agents that were already taking part, and that a first list would otherwise have shut out. */
  readonly alsoListed: readonly string[]
  readonly open: boolean
}

export async function addAgent(context: Context, typed: string, entry: AgentEntry): Promise<Added | Refusal> {
  const name = validName(typed)
  if (isRefusal(name)) return name
  let alsoListed: string[] = []
  await editRegistry(context, (text, file) => {
    if (Object.hasOwn(file.agents ?? {}, name))
      throw new Fault(
        'invalid_argument',
        `${name} is already listed. To change it: agent-hq config set agents.${name}.<key> <value>`,
      )
    alsoListed = shutOutByList(context, file, name)
    return alsoListed.reduce((edited, other) => withAgent(edited, other, {}), withAgent(text, name, entry))
  })
  return { name, alsoListed, open: context.registry.current().open }
}

export interface Removed {
  readonly name: string
  /** It is kept, for the day the agent comes back. */
  readonly unread: number
  /** The other machine that it was on, which still knows it. */
  readonly machine?: string | undefined
}

export async function removeAgent(context: Context, typed: string): Promise<Removed | Refusal> {
  const name = canonicalName(typed)
  const listed = context.config().agents.has(name)
  const machine = context.agents.remoteMachine(name)
  if (!listed && !machine && (nameProblem(name) || !context.profiles.has(name)))
    return noSuchAgent(context, typed)
  const running = context.agents.isRunning(name)
  if (running && !listed)
    return refuse('not_allowed', `${name} is running, and is in no list. Stop it first.`)
  const unlist = async (): Promise<void> =>
    listed ? editRegistry(context, (text) => withoutAgent(text, name)) : undefined
  await (running ? unlist() : context.agents.forget(name, unlist))
  return {
    name,
    unread: context.mailbox(name).unread().length,
    machine,
  }
}

export interface Paired {
  readonly token: string
  readonly groupId: number | undefined
  readonly operator: number
  /** Whether posts have been made from here. Their look is not changed unasked. */
  readonly hasMirrored: boolean
}

/** The registry's text with that pairing. It keeps the operators who are listed already. */
export function withPairing(
  text: string,
  { telegram: before = {} }: RegistryFile,
  { groupId, operator, hasMirrored }: Paired,
): string {
  const { operators = [] } = before
  const grouped = groupId === undefined ? text : withKey(text, ['telegram', 'groupId'], groupId)
  const paired = operators.includes(operator)
    ? grouped
    : withKey(grouped, ['telegram', 'operators', operators.length], operator)
  const isNew = !hasMirrored && before.groupId === undefined && before.format === undefined
  return isNew ? withKey(paired, ['telegram', 'format'], 'markdown') : paired
}

export async function saveTelegram(context: Context, paired: Paired): Promise<void> {
  await editRegistry(context, (text, file) => withPairing(text, file, paired))
  saveTelegramToken(context, paired.token)
}

export function saveTelegramToken(context: Context, token: string): void {
  // A new file is private, and an old one would keep its mode.
  forgetTelegramToken(context)
  writeAtomically(tokenPath(context.settings.home), `${token}\n`)
}

export function forgetTelegramToken(context: Context): boolean {
  return remove(tokenPath(context.settings.home))
}
