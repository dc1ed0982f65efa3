import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { LAUNCH_ID } from '#config/launch-variables.ts'
import type { Environment } from '#config/settings.ts'
import { Fault } from '#core/refusal.ts'
import { digest } from '#core/secret.ts'
import { isAlive } from '#store/process.ts'
import { typeAtIdlePrompt } from '../typing.ts'
import { runAttached } from './attached.ts'
import type { Launch } from './launch.ts'
import { ancestors, processInfo, variablesOf } from './processes.ts'
import { findProgram } from './server-command.ts'
import { ownScope } from './systemd-scope.ts'
import type { Pane, Placement, Terminal } from './terminal.ts'
import { type Tmux, tmuxAt } from './tmux.ts'

/** A command to tmux holds about 16 KB, which a first prompt can exceed. A new server's environment holds more. */
const WORDS = 'AGENT_HQ_WORDS'

/** tmux 3.3 loses the exit status of about one pane in three, so a shell stays behind to note it. */
const NOTE_EXIT = `eval "set -- $${WORDS}"; unset ${WORDS}; mark=$1 file=$2 id=$3; shift 3
trap : INT QUIT; exec 3>&2 2>/dev/null; stty -ixon
(${LAUNCH_ID}=$id; export ${LAUNCH_ID}; exec "$@" 2>&3 3>&-); code=$?
umask 077; if [ $code = 0 ]; then true > "$mark"; fi; echo $code "$(tmux display-message -p '#{session_attached}')" > "$file"
tmux set-option -g @code $code
if [ $code = 0 ] && [ "$(tmux show-options -gqv @released)" ]; then tmux kill-server; fi
exit $code`

/** The start command tells the client's pane from one that a person has opened beside it. */
const PANE_FACTS =
  '#{m:*exec*$@*,#{pane_start_command}}:#{pane_id}:#{pane_dead}:#{pane_pid}:#{session_attached}:#{@code}:#{session_activity}:#{@pressed}'

/** What a person could otherwise press or leave behind that keeps the client from getting keys. */
function safeguards(pane: string): string[][] {
  return [
    // No shell is there to resume a suspended client.
    ['bind-key', '-n', 'C-z', 'display-message', 'Ctrl-Z would suspend the agent. Leave with Ctrl-b d.'],
    ['unbind-key', 'C-z'],
    ['set-hook', '-g', 'client-detached', `copy-mode -q -t ${pane}`],
  ]
}

/**
 * An agent's client in a tmux server of its own. A shared server would give it that server's old
 * environment, or need the user's secrets on a command line.
 */
export class TmuxTerminal implements Terminal {
  private readonly server: readonly [string, string]
  private env: Environment
  private readonly tmux: Tmux = (...commands) => tmuxAt(this.server, this.env)(...commands)

  /** `knownPid` gives a live process inside it, by which a server that has lost its socket is found. */
  constructor(
    home: string,
    private readonly name: string,
    env: Environment,
    private readonly knownPid: () => number | undefined,
  ) {
    if (!findProgram('tmux', env))
      throw new Fault('config', 'tmux was not found. Install it, or start the agent without --tmux.')
    // A socket's path holds about 100 bytes, which a folder and a name would not always fit.
    this.server = ['-L', `agent-hq-${digest(`${home}\n${name}`, 12)}`]
    this.env = outsideTmux(env)
  }

  async open({ program, args, env }: Launch, placement: Placement): Promise<void> {
    const { folder, launchId, exitMark, exitCodeFile } = placement
    const words = [exitMark, exitCodeFile, launchId, program, ...args]
    const quoted = words.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(' ')
    const session = this.name.replaceAll('.', '_')
    const variables = { ...outsideTmux(env), TMUX_TMPDIR: this.env.TMUX_TMPDIR, [WORDS]: quoted }
    const place = { cwd: folder, wrapper: await ownScope(variables) }
    // The user's own configuration may restore saved sessions, or end whatever has nobody attached.
    const { ok, problem } = await tmuxAt([...this.server, '-f', '/dev/null'], variables, place)(
      ['new-session', '-d', '-s', session, '-x', '120', '-y', '40', 'sh', '-c', NOTE_EXIT],
      ['set-option', '-w', '-t', '%0', 'remain-on-exit', 'on'],
      // Claude Code asks for the first. Without the second, Esc lags by half a second.
      ['set-option', '-s', 'focus-events', 'on'],
      ['set-option', '-s', 'escape-time', '10'],
      ['set-environment', '-gu', WORDS],
      ...safeguards('%0'),
    )
    if (!ok) throw new Fault('config', `tmux could not start the agent: ${problem}. Try it without --tmux.`)
  }

  async release(): Promise<void> {
    await this.tmux(['set-option', '-g', '@released', 'yes'])
  }

  async inspect(): Promise<(Pane & { id: string }) | undefined> {
    const list = (): ReturnType<Tmux> => this.tmux(['list-panes', '-a', '-F', PANE_FACTS])
    let listed = await list()
    if (!listed.ok && this.restoreSocket())
      for (let i = 0; i < 20 && !listed.ok; i++) listed = await sleep(50).then(list)
    const [, id, dead, pid, attached, code, typedAt, lastPress = ''] =
      /^1:.*/m.exec(listed.output)?.[0].split(':') ?? []
    if (!id) return undefined
    const exitCode = code ? Number(code) : undefined
    return {
      id,
      isRunning: dead === '0',
      pid: Number(pid),
      isAttached: attached !== '0',
      exitCode,
      typedAt: Number(typedAt),
      lastPress,
    }
  }

  /** A cleaner of temporary files may delete the socket, and a server makes it again on SIGUSR1. */
  private restoreSocket(): boolean {
    const inside = this.knownPid()
    const server = (inside ? ancestors(inside) : [])
      .map(processInfo)
      .find((one) => one?.args.includes(this.server[1]))
    if (!server) return false
    this.env = { ...this.env, ...variablesOf(server, ['TMUX_TMPDIR']) }
    return process.kill(server.pid, 'SIGUSR1')
  }

  /** Runs commands about the client's pane, and returns what they print. */
  private async inPane(commands: (pane: string) => string[][]): Promise<string> {
    const pane = await this.inspect()
    return pane ? (await this.tmux(...commands(pane.id))).output : ''
  }

  async variables(): Promise<Record<string, string> | undefined> {
    const listed = await this.inPane(() => [['show-environment', '-gs']])
    const entries = [...listed.matchAll(/^(\w+)="((?:[^"\\]|\\[\s\S])*)"; export \1;$/gm)].map(
      ([, key, value = '']) => [key, value.replace(/\\([\s\S])/g, '$1')],
    )
    return entries.length > 0 ? Object.fromEntries(entries) : undefined
  }

  async screen(): Promise<string> {
    return (await this.inPane((pane) => [['capture-pane', '-p', '-t', pane]])).trimEnd()
  }

  async lastLines(): Promise<string> {
    const output = await this.inPane((pane) => [['capture-pane', '-p', '-J', '-S', '-40', '-t', pane]])
    const lines = output.split('\n').filter((line) => line.trim() !== '' && !line.startsWith('Pane is dead'))
    return lines
      .slice(-20)
      .map((line) => line.trimEnd())
      .join('\n')
  }

  async press(key: string, tag: string = randomUUID()): Promise<void> {
    await this.inPane((pane) => [
      ...openToKeys(pane),
      ['set-option', '-g', '@pressed', tag],
      ['send-keys', '-t', pane, key],
    ])
  }

  async type(text: string): Promise<'typed' | 'busy' | 'failed'> {
    const pane = await this.inspect()
    if (!pane) return 'failed'
    await this.tmux(...openToKeys(pane.id))
    // The pane runs the client and nothing else.
    return typeAtIdlePrompt(this.tmux, pane.id, text, () => 'front')
  }

  async attach(stop?: AbortSignal): Promise<number> {
    const { id = '%0' } = (await this.inspect()) ?? {}
    // One that an older release started has none yet.
    await this.tmux(...safeguards(id))
    const ended = new AbortController()
    // Told to run a command as it leaves, tmux prints nothing. One that has not attached yet is ended instead.
    stop?.addEventListener('abort', async () => {
      await this.tmux(['detach-client', '-s', id, '-E', 'true'])
      await sleep(500)
      ended.abort()
    })
    const args = [...this.server, 'attach-session', '-t', id]
    return runAttached({ program: 'tmux', args, env: this.env }, undefined, ended.signal)
  }

  /** Ends the whole server, which would otherwise give its old environment to the next start. */
  async close(): Promise<void> {
    await this.inspect()
    const { ok, output } = await this.tmux(['display-message', '-p', '#{pid}'], ['kill-server'])
    for (let i = 0; ok && i < 100 && isAlive({ pid: Number(output) }); i++) await sleep(20)
  }
}

/** A pane that is scrolled back, shows the clock or is switched off would keep a key from its program. */
function openToKeys(pane: string): string[][] {
  return [
    ['copy-mode', '-q', '-t', pane],
    ['select-pane', '-e', '-t', pane],
    ['set-option', '-w', '-t', pane, 'synchronize-panes', 'off'],
  ]
}

/** tmux refuses to nest while it can see that it is inside another. */
function outsideTmux({ TMUX: _, TMUX_PANE: __, ...env }: Environment): Environment {
  return env
}
