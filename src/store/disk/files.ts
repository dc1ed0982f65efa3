import { randomUUID } from 'node:crypto'
import {
  closeSync,
  fsyncSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs'
import { dirname, resolve } from 'node:path'
import { errorCode } from '#core/refusal.ts'

export const PRIVATE_FILE: number = 0o600

/** The action's result, or undefined if its file is not there. */
export function ifPresent<T>(action: () => T): T | undefined {
  try {
    return action()
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined
    throw error
  }
}

export function makeFolder(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 })
}

/** Runs an action that needs a folder, making the folder if it is new or has been deleted. */
export function inFolder<T>(folder: string, action: () => T): T {
  try {
    return action()
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error
    makeFolder(folder)
    return action()
  }
}

export function listFolder(path: string): string[] {
  return ifPresent(() => readdirSync(path)) ?? []
}

/** The names of a folder's JSON files, without the ending. Hidden files are left out. */
export function jsonNames(folder: string): string[] {
  return listFolder(folder).flatMap((file) => /^([^.].*)\.json$/.exec(file)?.[1] ?? [])
}

export function readText(path: string): string | undefined {
  return ifPresent(() => readFileSync(path, 'utf8'))
}

function happened(action: () => void): boolean {
  const done = ifPresent(() => {
    action()
    return true
  })
  return done ?? false
}

/** False if it was already gone. Of several racing calls to `remove` and `move`, exactly one gets true. */
export function remove(path: string): boolean {
  return happened(() => unlinkSync(path))
}

export function move(from: string, to: string): boolean {
  return happened(() => renameSync(from, to))
}

export function withFile<T>(path: string, flags: string, action: (fd: number) => T): T {
  const fd = openSync(path, flags, PRIVATE_FILE)
  try {
    return action(fd)
  } finally {
    closeSync(fd)
  }
}

export function syncFile(path: string): void {
  withFile(path, 'r+', fsyncSync)
}

/** Makes a rename survive a power cut. Windows cannot open a folder to sync it. */
export function syncFolder(path: string): void {
  if (process.platform !== 'win32') withFile(path, 'r', fsyncSync)
}

/** Replaces a file whole or not at all. A link stays a link, and the mode is kept. */
export function writeAtomically(path: string, content: string | Uint8Array): void {
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()
  const target = isLink
    ? (ifPresent(() => realpathSync(path)) ?? resolve(dirname(path), readlinkSync(path)))
    : path
  const mode = statSync(target, { throwIfNoEntry: false })?.mode ?? PRIVATE_FILE
  const aside = `${target}.${randomUUID()}.tmp`
  try {
    inFolder(dirname(target), () => writeFileSync(aside, content, { mode }))
    syncFile(aside)
    renameSync(aside, target)
  } catch (error) {
    rmSync(aside, { force: true })
    throw error
  }
}
