import { execFileSync } from 'node:child_process'
import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, vi } from 'vitest'
import { isAlive } from '#store/process.ts'
import { outsideProgram } from './outside.ts'
import { PATH } from './world.ts'

export function withDescendants(pid) {
  const table = execFileSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid='], { env: { PATH }, encoding: 'utf8' })
  const rows = table
    .trim()
    .split('\n')
    .map((row) => row.trim().split(/\s+/))
  const tree = (root) => [
    root,
    ...rows.filter(([, parent]) => parent === root).flatMap(([child]) => tree(child)),
  ]
  return tree(String(pid))
}

/** tmux with its sockets in the test's own folder. Every server started there ends with the test. */
export function privateTmux(w, skip) {
  const program = outsideProgram('tmux', skip)
  const env = { TMUX_TMPDIR: w.folder('t'), LANG: 'C.UTF-8' }
  const folder = join(env.TMUX_TMPDIR, `tmux-${process.getuid()}`)
  const sockets = () => (existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [])

  function at(socket, ...args) {
    const options = { env: { HOME: w.dir, PATH, ...env }, cwd: w.dir, encoding: 'utf8', stdio: 'pipe' }
    try {
      return execFileSync(program, ['-u', ...socket, ...args], options)
    } catch {
      return undefined
    }
  }
  const started = new Set()
  /** Once a server has been killed, nothing says which processes were its own. */
  function noteProcesses() {
    const panes = sockets().flatMap(
      (socket) => at(['-S', socket], 'list-panes', '-a', '-F', '#{pane_pid}')?.match(/\d+/g) ?? [],
    )
    for (const pid of panes.flatMap(withDescendants)) started.add(Number(pid))
  }
  onTestFinished(async () => {
    noteProcesses()
    for (const socket of sockets()) at(['-S', socket], 'kill-server')
    // Clients write as they leave, which would race the removal of the folder.
    await vi.waitUntil(() => ![...started].some((pid) => isAlive({ pid })), { timeout: 20_000 })
  })

  return {
    env,
    folder,
    /** A command on the test's own server. */
    run: (...args) => at(['-L', 'test'], ...args),
    /** The pane of the session with that name, on whichever server has it. */
    pane(name) {
      const inPane = (command, ...args) => {
        const socket = sockets().find(
          (path) => at(['-S', path], 'has-session', '-t', `=${name}`) !== undefined,
        )
        return socket && at(['-S', socket], command, '-t', `=${name}:`, ...args)
      }
      const screen = () => inPane('capture-pane', '-p') ?? ''
      return {
        screen,
        run: inPane,
        serverPid() {
          noteProcesses()
          return Number(inPane('display-message', '-p', '#{pid}'))
        },
        keys: (...keys) => inPane('send-keys', ...keys),
        shows: (text) => expect.poll(screen).toMatch(text),
        async type(text) {
          inPane('send-keys', '-l', text)
          await expect.poll(screen).toContain(text.slice(-20))
          // Gemini CLI takes an Enter within 30 ms of the last key for a pasted line break.
          await sleep(100)
          inPane('send-keys', 'Enter')
        },
      }
    },
  }
}
