import { setTimeout as sleep } from 'node:timers/promises'
import type { Environment } from '#config/settings.ts'
import { Fault } from '#core/refusal.ts'
import { digest } from '#core/secret.ts'
import { isAlive } from '#store/process.ts'
import { runAttached } from './attached.ts'
import type { Launch } from './launch.ts'
import { findProgram } from './server-command.ts'
import { type Tmux, tmuxAt } from './tmux.ts'

/**
 * An agent's client in a tmux server of its own. A shared server would give it that server's old
 * environment, or need the user's secrets on a command line.
 */
export class Detached {
  private readonly server: readonly string[]
  private readonly session: string
  private readonly env: Environment
  private readonly tmux: Tmux

  constructor(home: string, name: string, env: Environment) {
    if (!findProgram('tmux', env))
      throw new Fault('config', 'tmux was not found. Install it, or start the agent without --tmux.')
    // A socket's path holds about 100 bytes, which a folder and a name would not always fit.
    this.server = ['-L', `agent-hq-${digest(`${home}\n${name}`, 12)}`]
    this.session = name.replaceAll('.', '_')
    this.env = outsideTmux(env)
    this.tmux = tmuxAt(this.server, this.env)
  }

  private get pane(): string {
    return `=${this.session}:`
  }

  /** The pane outlives its program until `release`, so that a failed start can be read. */
  async start({ program, args, env }: Launch): Promise<void> {
    await this.stop()
    // tmux would hand a lone argument to a shell as a command line.
    const command = ['sh', '-c', 'exec "$@"', 'sh', program, ...args]
    const { ok, problem } = await tmuxAt(this.server, outsideTmux(env))(
      // The user's own configuration may end whatever has nobody attached.
      ['start-server'],
      ['set-option', '-g', 'destroy-unattached', 'off'],
      ['set-option', '-s', 'exit-unattached', 'off'],
      ['new-session', '-d', '-s', this.session, '-x', '120', '-y', '40', ...command],
      ['set-option', '-w', '-t', this.pane, 'remain-on-exit', 'on'],
    )
    if (!ok) throw new Fault('config', `tmux could not start the agent: ${problem}. Try it without --tmux.`)
  }

  async release(): Promise<void> {
    await this.tmux(['set-option', '-w', '-t', this.pane, 'remain-on-exit', 'off'])
  }

  async state(): Promise<'running' | 'ended' | 'none'> {
    const { ok, output } = await this.tmux(['list-panes', '-t', this.pane, '-F', '#{pane_dead}'])
    if (!ok) return 'none'
    return output.includes('0') ? 'running' : 'ended'
  }

  /** The last lines that the pane shows. */
  async screen(): Promise<string> {
    const { output } = await this.tmux(['capture-pane', '-p', '-S', '-40', '-t', this.pane])
    return output
      .split('\n')
      .filter((line) => line.trim() !== '')
      .slice(-20)
      .join('\n')
  }

  attach(): Promise<number> {
    return runAttached({
      program: 'tmux',
      args: [...this.server, 'attach-session', '-t', this.pane],
      env: this.env,
    })
  }

  /** Ends the whole server, which would otherwise give its old environment to the next start. */
  async stop(): Promise<void> {
    const { ok, output } = await this.tmux(['display-message', '-p', '#{pid}'], ['kill-server'])
    for (let i = 0; ok && i < 100 && isAlive({ pid: Number(output) }); i++) await sleep(20)
  }
}

/** tmux refuses to nest while it can see that it is inside another. */
function outsideTmux({ TMUX: _, TMUX_PANE: __, ...env }: Environment): Environment {
  return env
}
