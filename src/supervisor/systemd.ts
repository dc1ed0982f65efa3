import { homedir } from 'node:os'
import { join } from 'node:path'
import { run } from '#clients/common/run.ts'
import { type Environment, variable } from '#config/settings.ts'
import { type Finding, warn } from '#core/finding.ts'
import { askNow, type Command, type Job, type Manager, runAll, type Service } from './manager.ts'

/** systemd reads `%` everywhere, and `$` in a command. */
function unitWord(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n').replaceAll('%', '%%')}"`
}

function unitFile({ command: [program = '', ...args], variables }: Service): string {
  return [
    '[Unit]',
    'Description=Agent HQ supervisor',
    'StartLimitIntervalSec=0',
    '',
    '[Service]',
    `ExecStart=${[program, ...args.map((arg) => arg.replaceAll('$', '$$$$'))].map(unitWord).join(' ')}`,
    ...Object.entries(variables).map(([key, value]) => `Environment=${unitWord(`${key}=${value}`)}`),
    'Restart=always',
    'RestartSec=10',
    '# The agents go on when the supervisor ends.',
    'KillMode=process',
    '',
    '[Install]',
    'WantedBy=default.target',
    '',
  ].join('\n')
}

const PROPERTIES = '--property=ActiveState,MainPID,NRestarts,ExecMainCode,ExecMainStatus'

/** The values of ExecMainCode, as in waitid(2). */
const ENDS: Readonly<Record<string, string>> = { 1: 'exit code', 2: 'signal', 3: 'signal' }

/** Reads what `systemctl show` prints. Between two tries at a service that fails, its state is `activating`. */
export function parseUnit(shown: string): Job | undefined {
  const field = (name: string): string => new RegExp(`^${name}=(.*)$`, 'm').exec(shown)?.[1] ?? ''
  if (!field('ActiveState')) return undefined
  const end = ENDS[field('ExecMainCode')]
  return {
    isWanted: !['inactive', 'deactivating', 'failed'].includes(field('ActiveState')),
    pid: Number(field('MainPID')) || undefined,
    restarts: Number(field('NRestarts')),
    lastEnd: end && `${end} ${field('ExecMainStatus')}`,
  }
}

function checkLingering(env: Environment): Finding[] {
  const { said } = askNow(['loginctl', 'show-user', String(process.getuid?.()), '--property=Linger'], env)
  if (said === 'Linger=yes') return []
  const detail = /^Linger=no$|not logged in or lingering/.test(said)
    ? 'lingering is off, so the service and its agents end when you log out, and do not start at boot.'
    : 'it is unknown whether the service goes on after you log out, and starts at boot.'
  return [warn('lingering', detail, 'Run: loginctl enable-linger')]
}

export function systemd(name: string, env: Environment): Manager {
  const unit = `${name}.service`
  const systemctl = (...args: string[]): Command => ['systemctl', '--user', ...args]
  const commands = {
    start: [systemctl('daemon-reload'), systemctl('enable', unit), systemctl('restart', unit)],
    stop: [systemctl('disable', '--now', unit)],
  }
  return {
    title: 'systemd',
    file: join(variable(env, 'XDG_CONFIG_HOME') ?? join(homedir(), '.config'), 'systemd', 'user', unit),
    content: unitFile,
    commands: (action) => commands[action],
    start: () => runAll(commands.start, env),
    stop: () => runAll(commands.stop, env),
    job: async () => parseUnit((await run('systemctl', ['--user', 'show', unit, PROPERTIES], env)).output),
    async log() {
      // Unlike --unit, this leaves out what systemd itself says of each try.
      const args = ['--user', '--quiet', '--output=cat', '--lines=20', `_SYSTEMD_USER_UNIT=${unit}`]
      return { text: (await run('journalctl', args, env)).output, place: `journalctl --user --unit ${unit}` }
    },
    warnings: () => checkLingering(env),
  }
}
