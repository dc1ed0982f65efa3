import { statSync } from 'node:fs'
import { dirname } from 'node:path'
import type { Client } from '#clients/client.ts'
import { clientRunBy, commandWords, type Launch, planLaunch } from '#clients/common/launch.ts'
import { serverCommand } from '#clients/common/server-command.ts'
import type { AgentEntry } from '#config/registry/schema.ts'
import { type Environment, userPath } from '#config/settings.ts'
import { isOnPhone } from '#core/actor.ts'
import { leadOf } from '#core/names.ts'
import { Fault } from '#core/refusal.ts'
import { hasLaunch } from '#services/agents/directory.ts'
import type { Context } from '#services/context/context.ts'
import { remove, writeAtomically } from '#store/disk/files.ts'
import type { LaunchSpec } from '#store/launches.ts'
import type { Host } from './host.ts'
import { instructionsOf } from './instructions.ts'
import { worktreeFor } from './worktree.ts'

/** A launch as it is to be made now. */
export interface Spec extends LaunchSpec {
  /** `variables` are all of their kind that the client is to have. The others were not set for it. */
  readonly hasAllPlaces?: boolean
  /** The marks of those of `args` that are newer than any choice in the conversation. */
  readonly newOptions?: readonly string[]
}

type Declared = NonNullable<AgentEntry['launch']>

/** What the registry says of how to start it. For a worker that is its template. */
export function declaredLaunch(context: Context, name: string): Declared | undefined {
  const { agents } = context.config()
  const { template = '' } = context.launches.read(name)
  const { templates = {} } = agents.get(leadOf(name) ?? '')?.workers ?? {}
  return agents.get(name)?.launch ?? (Object.hasOwn(templates, template) ? templates[template] : undefined)
}

/** The agents that are meant to be kept running. */
export function launchNames(context: Context): string[] {
  const names = new Set([...context.config().agents.keys(), ...context.launches.names()])
  return [...names].filter((name) => hasLaunch(context, name)).sort()
}

/** The registry's word wins over what `start` remembered. Undefined if neither names a folder. */
export function specOf(context: Context, name: string): Spec | undefined {
  const { remembered, last, channel } = context.launches.read(name)
  const declared = declaredLaunch(context, name) ?? {}
  const folder = declared.folder
    ? userPath(declared.folder, dirname(context.settings.registryPath))
    : remembered?.folder
  if (folder === undefined) return undefined
  const { command = remembered?.command ?? 'claude' } = declared
  // One client's arguments would mean nothing to another.
  const own = command === remembered?.command && !declared.args ? remembered : undefined
  const program = /^[.~]*\//.test(command) ? userPath(command, folder) : command
  const places =
    (command === remembered?.command && remembered.variables) || (program === last?.command && last.places)
  return {
    hooks: true,
    ...remembered,
    ...(places && { variables: places, hasAllPlaces: true }),
    folder,
    command: program,
    args: declared.args ?? own?.args ?? [],
    leftOut: own?.leftOut,
    detached: true,
    channel: channel ?? (remembered?.detached === true && remembered.channel),
  }
}

/** For someone who cannot run a command. */
export const START_AT_COMPUTER =
  'only an agent that was once started with --tmux, at its computer, can be started from here.'

/** `specOf`, with its worktree made. Throws what stands in the way of a start. */
export async function readySpec({ context, env, actor }: Host, name: string): Promise<Spec> {
  const mistake = context.registry.mistake()
  if (mistake) throw new Fault('config', mistake)
  const spec = specOf(context, name)
  if (!spec)
    throw new Fault(
      'config',
      isOnPhone(actor)
        ? START_AT_COMPUTER
        : `it is not known where ${name} works. Run \`agent-hq start ${name} --tmux\` there once, or give it a "launch" with a "folder" in the registry.`,
    )
  if (!statSync(spec.folder, { throwIfNoEntry: false })?.isDirectory())
    throw new Fault(
      'config',
      `${name}'s folder ${spec.folder} is not there. Start it where it is now, or correct its "launch" in the registry.`,
    )
  commandWords(spec.command, env)
  instructionsOf(context, name)
  return declaredLaunch(context, name)?.worktree
    ? { ...spec, folder: await worktreeFor(spec.folder, name, env) }
    : spec
}

export function clientOf({ command }: Pick<LaunchSpec, 'command'>, env: Environment): Client | undefined {
  return clientRunBy(commandWords(command, env)[0])
}

/** The variables that say where that launch's client keeps its files. */
export function placesIn(env: Environment, spec: Spec): Record<string, string> {
  const { places } = clientOf(spec, env)?.relaunch ?? {}
  return Object.fromEntries(
    Object.entries(env).flatMap(([key, value]) => (value && places?.test(key) ? [[key, value]] : [])),
  )
}

/** With the client's files where that launch has them, whichever shell it is started from. */
export function environmentOf(spec: Spec, env: Environment): Environment {
  const foreign = spec.hasAllPlaces ? placesIn(env, spec) : {}
  const rest = Object.entries(env).filter(([key]) => !(key in foreign))
  return { ...Object.fromEntries(rest), ...spec.variables, PWD: spec.folder }
}

export function plan({ context, env, entry, warn }: Host, name: string, spec: Spec): Launch {
  const { command, args, channel, hooks, detached, doorbell, folder } = spec
  const { settings, launches } = context
  const text = instructionsOf(context, name)
  if (text === undefined) remove(launches.instructionsFile(name))
  else writeAtomically(launches.instructionsFile(name), text)
  return planLaunch({
    ...{ name, command, args, channel, hooks, detached, doorbell, warn },
    server: serverCommand(entry, settings, env),
    env: environmentOf(spec, env),
    home: settings.home,
    project: folder,
    variablesFile: launches.variablesFile(name),
    instructions: text === undefined ? undefined : { text, file: launches.instructionsFile(name) },
  })
}
