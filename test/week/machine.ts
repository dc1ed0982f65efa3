import { execFileSync } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { cpSync, existsSync, readFileSync, rmSync, statfsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { machineWith } from '../real-clients/isolation.ts'
import { modelApi, offlineClaude } from '../real-clients/model-api.js'
import { responsesModel } from '../real-clients/other-models.ts'
import { outsideProgram } from '../support/outside.ts'
import { telegram } from '../support/telegram.ts'
import { withDescendants } from '../support/tmux.ts'
import { PATH } from '../support/world.ts'
import { weekClock } from './clock.ts'
import { AGENTS, NAMES } from './plan.js'

const DISK_BYTES = 16 * 1024 * 1024

/** A process that has ended and is not yet reaped does not count. */
function isRunning(pid) {
  try {
    return !/\) [ZX] /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'))
  } catch {
    return false
  }
}

/** Notes each launch and becomes the real client, so that no agent's name or process is taken on the product's word. */
function launcher(program, log, isAgent, env = {}) {
  const variables = Object.entries(env).map(([key, value]) => `${key}="${value}" `)
  return `#!/bin/sh
case "$*" in ${isAgent}) echo "$AGENT_HQ_NAME $$ $(echo "$TMUX" | cut -d, -f2)" >> '${log}' ;; esac
${variables.join('')}exec '${program}' "$@"
`
}

/** Keeps the list of the clients that have been launched, with when each was first and last seen alive. */
function watchClients(log) {
  const clients = []
  const timer = setInterval(() => {
    const lines = existsSync(log) ? readFileSync(log, 'utf8').split('\n').slice(0, -1) : []
    for (const [agent, pid, tmux] of lines.slice(clients.length).map((line) => line.split(' ')))
      clients.push({ agent, pid: Number(pid), tmux: Number(tmux), at: Date.now() })
    for (const client of clients.filter(({ isGone }) => !isGone))
      Object.assign(client, isRunning(client.pid) ? { aliveAt: Date.now() } : { isGone: true })
  }, 50)
  onTestFinished(() => clearInterval(timer))
  return clients
}

/** Gives the state folder a small disk, and the machine a boot id that can change. */
function mountOwn(w) {
  const system = (...args) => execFileSync(args[0], args.slice(1), { env: { PATH } })
  // run.js gives each week a process and a mount namespace together.
  if (readFileSync('/proc/1/cmdline', 'utf8').split('\0')[2] !== '"$@"; exit')
    throw new Error('The week mounts file systems. Run it with `npm run test:week`.')
  const bootId = join(w.dir, 'boot-id')
  const newBoot = () => writeFileSync(bootId, `${randomUUID()}\n`)
  newBoot()
  system('mount', '--bind', bootId, '/proc/sys/kernel/random/boot_id')
  // libfaketime leaves files there when its process is killed.
  system('mount', '-t', 'tmpfs', 'tmpfs', '/dev/shm')
  system('mount', '-t', 'tmpfs', '-o', `size=${DISK_BYTES},mode=700`, 'tmpfs', w.folder('.agent-hq'))
  onTestFinished(() => void system('umount', '--lazy', w.home))
  return {
    newBoot,
    /** Returns the function that makes room again. */
    fillDisk() {
      const { blocks, bsize } = statfsSync(w.home)
      expect(blocks * bsize).toBe(DISK_BYTES)
      expect(() => writeFileSync(w.path('filler'), Buffer.alloc(DISK_BYTES))).toThrow('ENOSPC')
      return () => rmSync(w.path('filler'))
    },
  }
}

/** A scratch machine with Claude Code and Codex signed in, and stand-ins for their models and Telegram. */
export async function weekMachine(model, start, skip) {
  const { w, env, tmux, file } = machineWith('claude', skip)
  const { newBoot, fillDisk } = mountOwn(w)
  const t = await telegram()
  const clock = weekClock(w.folder('clock'), start, t.endPoll, skip)
  const claude = await modelApi(model.claude)
  onTestFinished(claude.close)
  const codex = await responsesModel(() => model.codex('atlas', codex.requests.at(-1)))
  const folderOf = (name) => w.folder(AGENTS[name].folder)

  const offline = offlineClaude(claude.urlFor('nobody'), env.TMPDIR, NAMES.map(folderOf))
  // Only a subscription has a quota.
  const { ANTHROPIC_API_KEY: _, ...keyless } = offline.env
  const { AGENT_HQ_TELEGRAM_API } = t.env
  Object.assign(env, keyless, {
    AGENT_HQ_TELEGRAM_API,
    CLAUDE_CODE_OAUTH_TOKEN: 'sk-ant-oat01-made-up',
    TZ: 'UTC',
  })
  file('.claude.json', offline.config)
  file(
    '.codex/config.toml',
    `model_provider = "local"\napproval_policy = "on-request"\nsandbox_mode = "read-only"
[model_providers.local]\nname = "local"\nbase_url = "${codex.url}"
[projects."${folderOf('atlas')}"]\ntrust_level = "trusted"\n`,
  )
  const log = join(w.dir, 'launches')
  const forClaude = { ...clock.forClaude, ANTHROPIC_BASE_URL: claude.urlFor('$AGENT_HQ_NAME') }
  for (const [name, ...how] of [
    ['claude', '*--mcp-config*', forClaude],
    ['codex', '*--remote*'],
  ]) {
    const path = join(w.folder('bin'), name)
    rmSync(path, { force: true })
    writeFileSync(path, launcher(outsideProgram(name, skip), log, ...how), { mode: 0o755 })
  }
  const clients = watchClients(log)
  const clientOf = (name) => clients.findLast(({ agent }) => agent === name)

  const cli = join(w.dir, 'install/dist/cli.js')
  const spawn = (args, more = {}) => w.spawn(process.execPath, [cli, ...args], { env: { ...env, ...more } })
  const supervisors = []
  function endSupervisor(signal) {
    const { child, exited } = supervisors.at(-1) ?? {}
    return child?.kill(signal) && exited
  }
  // Before tmux is ended, or it would start the agents again.
  onTestFinished(() => endSupervisor('SIGKILL'))

  return {
    w,
    tmux,
    clock,
    t,
    claude,
    folderOf,
    clients,
    clientOf,
    supervisors,
    endSupervisor,
    fillDisk,
    spawn,
    modelRequests: () => claude.requests() + codex.count(),
    supervise: () => supervisors.push(spawn(['supervise'])),

    async hq(...args) {
      const command = spawn(args)
      const [code] = await command.exited
      expect(code, `${args.join(' ')}\n${command.stdout}${command.stderr}`).toBe(0)
    },

    /** Replaces the installed files with those of the build in that folder, as npm does. */
    install(root) {
      rmSync(join(w.dir, 'install'), { recursive: true, force: true })
      for (const name of ['dist', 'package.json'])
        cpSync(join(root, name), join(w.dir, 'install', name), { recursive: true })
      writeFileSync(cli, readFileSync(cli, 'utf8').replace('\n', `\n${clock.forProduct}\n`))
    },

    /** Ends every process at once. What a real machine keeps only in memory goes too. */
    async powerOff() {
      const roots = [supervisors.at(-1).child.pid, ...NAMES.map((name) => clientOf(name).tmux)]
      const pids = [...new Set(roots.flatMap(withDescendants))].map(Number)
      // All are frozen first, so that none sees another die.
      for (const signal of ['SIGSTOP', 'SIGKILL'])
        for (const pid of pids) {
          try {
            process.kill(pid, signal)
          } catch {
            // It was a command that has ended meanwhile.
          }
        }
      await expect.poll(() => pids.filter(isRunning)).toEqual([])
      for (const name of ['t', 'tmp']) {
        rmSync(w.folder(name), { recursive: true })
        w.folder(name)
      }
      newBoot()
    },
  }
}
