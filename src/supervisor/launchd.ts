import { homedir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { run } from '#clients/common/run.ts'
import type { Environment } from '#config/settings.ts'
import { warn } from '#core/finding.ts'
import { until } from '#launch/run-detached.ts'
import { askNow, type Command, type Job, type Manager, runAll, type Service } from './manager.ts'

/** launchd kills a job that has not ended 20 seconds after it was asked to. */
const LEAVING_MS = 30_000

const RETRY_AFTER_MS = [250, 500, 1000, 2000, 4000]

/** What launchctl exits with for the `gui/` domain of a user who is not logged in at the screen. */
const NO_SUCH_DOMAIN = [112, 125]

function text(value: string): string {
  return `<string>${value.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`)}</string>`
}

/** A file that named both kinds of session could be loaded into both, and one of its two jobs would fail for ever. */
function plist(label: string, { command, variables }: Service, log: string, hasScreen: boolean): string {
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<plist version="1.0"><dict>',
    `  <key>Label</key>${text(label)}`,
    `  <key>ProgramArguments</key><array>${command.map(text).join('')}</array>`,
    '  <key>EnvironmentVariables</key><dict>',
    ...Object.entries(variables).map(([key, value]) => `    <key>${key}</key>${text(value)}`),
    '  </dict>',
    `  <key>LimitLoadToSessionType</key>${text(hasScreen ? 'Aqua' : 'Background')}`,
    // Without this the job is throttled, and so is every agent that it starts.
    `  <key>ProcessType</key>${text('Interactive')}`,
    ...['RunAtLoad', 'KeepAlive', 'AbandonProcessGroup'].map((key) => `  <key>${key}</key><true/>`),
    ...['StandardOutPath', 'StandardErrorPath'].map((key) => `  <key>${key}</key>${text(log)}`),
    '</dict></plist>',
    '',
  ].join('\n')
}

/** Reads what `launchctl print` shows of a loaded job, which may be crashing. Apple promises no format for it. */
export function parseJob(printed: string): Job | undefined {
  const field = (name: string): string | undefined => new RegExp(`^\t${name} = (.*)$`, 'm').exec(printed)?.[1]
  if (!field('state')) return undefined
  const code = /^\d+/.exec(field('last exit code') ?? '')?.[0]
  return {
    isWanted: true,
    pid: Number(field('pid')) || undefined,
    restarts: Math.max(Number(field('runs') ?? 0) - 1, 0),
    lastEnd: code ? `exit code ${code}` : (field('last terminating signal') ?? field('last exit reason')),
  }
}

export function launchd(name: string, env: Environment, log: string): Manager {
  const label = `local.${name}`
  const file = join(homedir(), 'Library', 'LaunchAgents', `${label}.plist`)
  const [gui, user] = [`gui/${process.getuid?.()}`, `user/${process.getuid?.()}`]
  // The last install may have used the other domain.
  const targets = [gui, user].map((domain) => `${domain}/${label}`)
  const print = (target: string): ReturnType<typeof run> => run('launchctl', ['print', target], env)
  const bootout = (target: string): Command => ['launchctl', 'bootout', target]
  const bootstrap = (): Command => ['launchctl', 'bootstrap', hasScreen() ? gui : user, file]
  const enable = (): Command => ['launchctl', 'enable', `${hasScreen() ? gui : user}/${label}`]

  let guiStatus: number | undefined
  function hasScreen(): boolean {
    guiStatus ??= askNow(['launchctl', 'print', gui], env).status ?? 0
    return !NO_SUCH_DOMAIN.includes(guiStatus)
  }

  /** `bootout` returns before the job has gone, and can report a failure while the job is going. */
  async function stop(): Promise<string | undefined> {
    for (const target of targets) {
      if (!(await print(target)).ok) continue
      const problem = await runAll([bootout(target)], env)
      if (!(await until(LEAVING_MS, async () => !(await print(target)).ok)))
        return problem ?? `launchd has not ended ${target}`
    }
    return undefined
  }

  async function start(): Promise<string | undefined> {
    const stuck = await stop()
    if (stuck) return stuck
    // A label that was once disabled stays so, and fails every bootstrap. If this fails too, that one says why.
    await runAll([enable()], env)
    let problem = await runAll([bootstrap()], env)
    // Error 5 is also how launchd says that it is not yet done with the old job.
    for (const ms of RETRY_AFTER_MS)
      if (problem?.includes('failed: 5:')) problem = await sleep(ms).then(() => runAll([bootstrap()], env))
    return problem
  }

  return {
    title: 'launchd',
    file,
    content: (service) => plist(label, service, log, hasScreen()),
    commands: (action) => [...targets.map(bootout), ...(action === 'start' ? [enable(), bootstrap()] : [])],
    start,
    stop,
    async job() {
      const loaded = (await Promise.all(targets.map(print))).find(({ ok }) => ok)
      return loaded
        ? parseJob(loaded.output)
        : { isWanted: false, pid: undefined, restarts: 0, lastEnd: undefined }
    },
    log: async () => ({ text: (await run('tail', ['-n', '20', log], env)).output, place: log }),
    warnings: () =>
      hasScreen()
        ? []
        : [
            warn(
              'login',
              "nobody is logged in at this Mac's screen, so the service may not start after a restart.",
              'Turn on automatic login, which needs FileVault off, log in there, and run `agent-hq service install` again.',
            ),
          ],
  }
}
