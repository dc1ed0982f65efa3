import { randomBytes } from 'node:crypto'
import { existsSync, rmSync, statSync, utimesSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { digest } from '#core/secret.ts'
import { DAY_MS } from '#core/time.ts'
import { inFolder, listFolder, withFile } from './disk/files.ts'
import { isAlive, isVisible, type Owner, THIS_PROCESS } from './process.ts'

// A process in another container or sandbox cannot be looked up. So each that holds a name or a job keeps
// touching a file of its own in `alive/`.

const BEAT_MS = 2500
export const SILENCE_MS: number = 10_000

const beating = new Set<string>()
let beatAt: number | undefined
let wokeAt = 0

function pathOf(home: string, { pid, started, namespace }: Owner): string {
  return join(home, 'alive', digest(`${namespace} ${pid} ${started}`, 12))
}

function beat(home: string): void {
  const [path, now] = [pathOf(home, THIS_PROCESS), new Date()]
  if (beatAt !== undefined && Math.abs(now.getTime() - beatAt) > SILENCE_MS) wokeAt = now.getTime()
  beatAt = now.getTime()
  quietly(() => {
    if (!existsSync(path) && existsSync(home)) inFolder(dirname(path), () => withFile(path, 'a', () => {}))
    utimesSync(path, now, now)
  })
}

/** A folder that cannot be written is explained by whatever writes there next. */
function quietly(action: () => void): void {
  try {
    action()
  } catch {}
}

/** Removes what killed processes left behind. A live one's socket is as old as the process, so it goes by the beat. */
function sweep(home: string): void {
  const folder = join(home, 'alive')
  for (const file of listFolder(folder)) {
    const at = statSync(join(folder, file.split('.')[0] ?? file), { throwIfNoEntry: false })?.mtimeMs ?? 0
    if (Date.now() - at > DAY_MS) rmSync(join(folder, file), { force: true })
  }
}

/** This process, to be noted as the owner of something. From now on it shows that it is alive. */
export function asOwner(home: string): Owner {
  beat(home)
  if (beating.has(home)) return THIS_PROCESS
  beating.add(home)
  setInterval(beat, BEAT_MS, home).unref()
  setTimeout(() => quietly(() => sweep(home)), BEAT_MS).unref()
  if (beating.size === 1)
    process.once('exit', () => {
      for (const one of beating) quietly(() => rmSync(pathOf(one, THIS_PROCESS), { force: true }))
    })
  return THIS_PROCESS
}

export function isRunning(home: string, owner: Owner): boolean {
  if (isVisible(owner)) return isAlive(owner)
  const at = statSync(pathOf(home, owner), { throwIfNoEntry: false })?.mtimeMs
  if (at === undefined) return false
  const now = Date.now()
  // When this process has slept, the other has probably slept with it, and needs a moment to show itself.
  const hasSlept =
    beatAt !== undefined && (Math.abs(now - beatAt) > SILENCE_MS || Math.abs(now - wokeAt) < 2 * BEAT_MS)
  return hasSlept || Math.abs(now - at) < SILENCE_MS
}

/** A new place, within the state folder, for a socket of this process. */
export function newSocketPath(): string {
  return `${pathOf('', THIS_PROCESS)}.${randomBytes(3).toString('hex')}`
}

/** The system would cut a longer path short, and so mean another. */
export function fitsSocket(path: string): boolean {
  return process.platform !== 'win32' && Buffer.byteLength(path) < 104
}
