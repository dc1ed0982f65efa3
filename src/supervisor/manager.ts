import { spawnSync } from 'node:child_process'
import { run } from '#clients/common/run.ts'
import type { Environment } from '#config/settings.ts'
import type { Finding } from '#core/finding.ts'
import { oneLine } from '#core/text.ts'

/** What the system's manager is to run. */
export interface Service {
  readonly command: readonly string[]
  readonly variables: Readonly<Record<string, string>>
}

export type Command = readonly string[]

/** What the manager says of the service. */
export interface Job {
  /** The manager is to keep it running. */
  readonly isWanted: boolean
  readonly pid: number | undefined
  readonly restarts: number
  /** How its last process ended, such as "exit code 1". */
  readonly lastEnd: string | undefined
}

/** systemd or launchd. */
export interface Manager {
  readonly title: string
  readonly file: string
  content(service: Service): string
  /** What `start` and `stop` run to change anything, for a dry run to show. */
  commands(action: 'start' | 'stop'): Command[]
  /** Run after the file is written, and before it is removed. Each returns what went wrong, if anything did. */
  start(): Promise<string | undefined>
  stop(): Promise<string | undefined>
  /** Undefined if the manager cannot be asked, or its answer is not understood. */
  job(): Promise<Job | undefined>
  /** The end of what the service has printed, and where the rest is. */
  log(): Promise<{ text: string; place: string }>
  /** What would keep the service from running while its user is away. */
  warnings(): Finding[]
}

/** Stops at the first that fails, and says why it did. */
export async function runAll(commands: readonly Command[], env: Environment): Promise<string | undefined> {
  for (const [program = '', ...args] of commands) {
    const { ok, problem } = await run(program, args, env, { timeout: 60_000 })
    if (!ok) return `\`${[program, ...args].join(' ')}\` failed: ${oneLine(problem)}`
  }
  return undefined
}

/** For what a plan must know before it can be shown. The status is null if the program did not run to its end. */
export function askNow(
  [program = '', ...args]: Command,
  env: Environment,
): { status: number | null; said: string } {
  const options = { env, encoding: 'utf8', timeout: 10_000, maxBuffer: 16 * 1024 * 1024 } as const
  const { status, stdout, stderr } = spawnSync(program, args, options)
  return { status, said: `${stdout ?? ''}${stderr ?? ''}`.trim() }
}
