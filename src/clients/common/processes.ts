import { existsSync, readFileSync, readlinkSync } from 'node:fs'
import { basename } from 'node:path'
import type { Environment } from '#config/settings.ts'
import { listFolder } from '#store/disk/files.ts'

export interface ProcessInfo {
  readonly pid: number
  readonly parent: number
  /** Its terminal, if it has one. */
  readonly tty: string | undefined
  readonly args: readonly string[]
}

const HAS_PROC = existsSync('/proc/self/stat')

/** Undefined for a process that has gone or is another user's, and on a system without /proc. */
function fromProc<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}

function inProc(pid: number): ProcessInfo | undefined {
  return fromProc(() => {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1')
    const [, parent, , , tty] = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    const args = readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0')
    return { pid, parent: Number(parent), tty: tty === '0' ? undefined : tty, args }
  })
}

function fromPs(...which: readonly string[]): ProcessInfo[] {
  const columns = ['pid', 'ppid', 'tty', 'args'].flatMap((key) => ['-o', `${key}=`])
  const { stdout } = process
    .getBuiltinModule('node:child_process')
    .spawnSync('ps', [...which, ...columns], { encoding: 'utf8' })
  return (stdout ?? '').split('\n').flatMap((line) => {
    const [pid, parent, tty = '?', ...args] = line.trim().split(/\s+/)
    return pid
      ? { pid: Number(pid), parent: Number(parent), tty: tty.startsWith('?') ? undefined : tty, args }
      : []
  })
}

export function processInfo(pid: number): ProcessInfo | undefined {
  return HAS_PROC ? inProc(pid) : fromPs('-p', String(pid))[0]
}

export function allProcesses(): ProcessInfo[] {
  return HAS_PROC
    ? listFolder('/proc').flatMap((name) => (/^\d+$/.test(name) && inProc(Number(name))) || [])
    : fromPs('-A')
}

/** This process's parent, that one's, and so on. */
export function ancestors(): number[] {
  const found: number[] = []
  for (let pid = process.ppid; pid > 1 && found.length < 64; pid = processInfo(pid)?.parent ?? 0)
    found.push(pid)
  return found
}

export function folderOf({ pid }: ProcessInfo): string | undefined {
  return fromProc(() => readlinkSync(`/proc/${pid}/cwd`))
}

/** Those of its variables, as it was started. */
export function variablesOf({ pid }: ProcessInfo, keys: readonly string[]): Environment | undefined {
  const all = fromProc(() => readFileSync(`/proc/${pid}/environ`, 'utf8').split('\0'))
  const valueFor = (key: string): string | undefined =>
    all?.find((one) => one.startsWith(`${key}=`))?.slice(key.length + 1)
  return all && Object.fromEntries(keys.map((key) => [key, valueFor(key)]))
}

/** Whether it runs that program, by itself or as a script of Node's. */
export function runs({ args }: ProcessInfo, program: string): boolean {
  const names = args.map((arg) => basename(arg).replace(/\.(exe|js)$/, ''))
  return (names[0] === 'node' ? names.slice(1).find((name) => !name.startsWith('-')) : names[0]) === program
}
