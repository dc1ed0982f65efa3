import type { Environment } from '#config/settings.ts'
import { type Ran, run } from './run.ts'

/** Runs commands, in order, on one tmux server. */
export type Tmux = (...commands: readonly (readonly string[])[]) => Promise<Ran>

/** `server` is `-L name` or `-S path`. `wrapper` is the words of a program that is to run tmux. */
export function tmuxAt(
  server: readonly string[],
  env: Environment,
  { wrapper = [], ...place }: { cwd?: string; wrapper?: readonly string[] } = {},
): Tmux {
  // tmux takes an argument that ends in ";" for the end of a command.
  const literal = (arg: string): string => arg.replace(/;$/, '\\;')
  const [program = '', ...start] = [...wrapper, 'tmux', '-u', ...server]
  return (...commands) =>
    run(
      program,
      [...start, ...commands.flatMap((args, i) => [...(i > 0 ? [';'] : []), ...args.map(literal)])],
      env,
      place,
    )
}
