import { execFile } from 'node:child_process'
import type { Environment } from '#config/settings.ts'

const TIMEOUT_MS = 10_000

export interface Ran {
  readonly ok: boolean
  readonly output: string
  /** What went wrong, if it did. */
  readonly problem: string
}

export interface RunOptions {
  readonly cwd?: string
  readonly input?: string
  readonly timeout?: number
}

/** Runs a short-lived program without a shell. */
export function run(
  command: string,
  args: readonly string[],
  env: Environment,
  { input, ...given }: RunOptions = {},
): Promise<Ran> {
  const options = { env, timeout: TIMEOUT_MS, maxBuffer: 16 * 1024 * 1024, windowsHide: true, ...given }
  return new Promise((resolve) => {
    const child = execFile(command, args, options, (error, output, stderr) => {
      resolve({ ok: !error, output, problem: stderr.trim() || (error?.message ?? '') })
    })
    child.stdin?.on('error', () => {}).end(input)
  })
}
