import { statSync } from 'node:fs'
import { join } from 'node:path'
import * as z from 'zod'
import { actorSchema } from '#core/actor.ts'
import type { TerminalFacts } from '#core/life/launch-state.ts'
import { stopSchema } from '#core/life/stop.ts'
import { jsonNames, readText, remove } from './disk/files.ts'
import { formatOf, SharedJson } from './disk/shared-json.ts'
import { untilChanged } from './disk/until-changed.ts'
import { Terminals } from './terminals.ts'

const specSchema = z.object({
  folder: z.string(),
  command: z.string(),
  args: z.array(z.string()),
  detached: z.boolean(),
  channel: z.boolean(),
  hooks: z.boolean(),
  doorbell: z.string().optional(),
  /** Where the client keeps its files. */
  variables: z.record(z.string(), z.string()).optional(),
  /** The options that were not stored, since they seemed to hold a secret. */
  leftOut: z.array(z.string()).optional(),
})

/** How an agent is started. */
export type LaunchSpec = z.infer<typeof specSchema>

const wishSchema = z.object({
  actor: actorSchema,
  fresh: z.boolean().optional(),
  prompt: z.string().optional(),
  /** One that was set aside, to return to. */
  conversation: z.string().optional(),
})

/** A wish for a newer launch. */
export type RestartWish = z.infer<typeof wishSchema>

const modelSchema = z.object({
  name: z.string(),
  client: z.string(),
  /** The model that the launch itself named at the time. */
  over: z.string().optional(),
  at: z.number(),
})

/** A model that the human has chosen in place of the launch's. */
export type ModelChoice = z.infer<typeof modelSchema>

// An older release drops keys that it does not know from `remembered` and `stopped`, and keeps those beside them.
const launchSchema = z.looseObject({
  remembered: specSchema.optional(),
  /** The agent whose shell made the remembered launch. Missing for the human. */
  madeBy: z.string().optional(),
  /** Why it is not meant to be running. */
  stopped: stopSchema.optional(),
  /** The time of the last stop that an agent made. Any other is the human's. */
  agentStoppedAt: z.number().optional(),
  restart: wishSchema.optional().catch(undefined),
  /** Whether it gets the channel flag, if the human has chosen that since it was typed. */
  channel: z.boolean().optional(),
  model: modelSchema.optional().catch(undefined),
  /** When the supervisor last restarted it, and when it last restarted itself. */
  restarts: z.array(z.number()).optional(),
  ownRestarts: z.array(z.number()).optional(),
  /** The oldest unread message when it was last started for mail. */
  startedFor: z.string().optional(),
  /** It was cut off in the middle of a turn, and its next server is to tell it so. */
  carryOn: z.boolean().optional(),
  /** What its last detached client was given. */
  last: z
    .looseObject({
      /** In the environment of all that the client starts. Missing once those are accounted for. */
      id: z.string().optional(),
      command: z.string(),
      /** Where the client kept its files. A variable of that kind that is not here was not set. */
      places: z.record(z.string(), z.string()),
      /** A short hash of each option, and of each variable, with its value. */
      options: z.array(z.string()),
      variables: z.array(z.string()),
      /** By its hash, when an option was first given. An older release leaves this out. */
      givenAt: z.record(z.string(), z.number()).optional(),
    })
    .optional()
    .catch(undefined),
  /** A worker's template, and how many workers a lead has had. */
  template: z.string().optional(),
  workersStarted: z.number().optional(),
})

export type StoredLaunch = z.infer<typeof launchSchema>

/** How each agent was last started, and whether it is meant to run: `launches/<agent>.json`. */
export class Launches {
  private readonly folder: string
  readonly terminals: Terminals

  constructor(private readonly home: string) {
    this.folder = join(home, 'launches')
    this.terminals = new Terminals(home)
  }

  private file(name: string): SharedJson<StoredLaunch> {
    const format = formatOf(launchSchema, {}, { durable: true, rare: true, rebuild: () => ({}) })
    return new SharedJson(this.home, `launches/${name}.json`, format)
  }

  /** The shell around a detached client makes this file when that exits normally. */
  exitMark(name: string): string {
    return join(this.folder, `${name}.exited`)
  }

  /** That shell writes the exit code here, and how many people were attached. */
  exitCodeFile(name: string): string {
    return join(this.folder, `${name}.code`)
  }

  /** Holds the secrets that its server needs, and that its client must not have in its environment. */
  variablesFile(name: string): string {
    return join(this.folder, `${name}.variables`)
  }

  /** A copy of its instructions as they were at its last launch, in UTF-8. */
  instructionsFile(name: string): string {
    return join(this.folder, `${name}.instructions`)
  }

  /** How its last detached client ended, if the shell around it lived to tell. */
  exit(name: string): TerminalFacts['exit'] {
    const at = statSync(this.exitCodeFile(name), { throwIfNoEntry: false })?.mtimeMs
    const [, code, attached] = /^(\d+) ?(\d*)/.exec((at && readText(this.exitCodeFile(name))) || '') ?? []
    return at && code
      ? { code: Number(code), at: Math.round(at), wasUnattended: attached === '0' }
      : undefined
  }

  /** Returns `read`, made to run again only once any launch has changed. */
  untilChanged<T>(read: () => T): () => T {
    return untilChanged(this.folder, read)
  }

  names(): string[] {
    return jsonNames(this.folder)
  }

  read(name: string): StoredLaunch {
    const stored = this.file(name).read()
    const at = statSync(this.exitMark(name), { throwIfNoEntry: false })?.mtimeMs
    return at === undefined || stored.stopped ? stored : { ...stored, stopped: { by: 'exit', at } }
  }

  async merge(name: string, changes: StoredLaunch): Promise<void> {
    await this.file(name).modify((stored) => ({ ...stored, ...changes }))
    if ('stopped' in changes) remove(this.exitMark(name))
  }

  /** Puts back what `read` gave before a start that failed. */
  async restore(name: string, before: StoredLaunch): Promise<void> {
    this.terminals.forget(name)
    if (Object.keys(before).length === 0) this.forget(name)
    else await this.file(name).modify(() => before)
  }

  forget(name: string): void {
    this.terminals.forget(name)
    const beside = [
      this.exitMark(name),
      this.exitCodeFile(name),
      this.variablesFile(name),
      this.instructionsFile(name),
    ]
    for (const path of [this.file(name).path, ...beside]) remove(path)
  }
}
