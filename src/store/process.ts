import { readFileSync } from 'node:fs'
import * as z from 'zod'
import { errorCode } from '#core/refusal.ts'

/** A process. `started` tells it from a later one with the same id, where the system says (Linux). */
export const ownerSchema = z.object({ pid: z.int().positive(), started: z.string().optional() })

export type Owner = z.infer<typeof ownerSchema>

function inspect(pid: number): { ended: boolean; started: string | undefined } | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1')
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    return { ended: fields[0] === 'Z' || fields[0] === 'X', started: fields[19] }
  } catch {
    return undefined
  }
}

export const THIS_PROCESS: Owner = { pid: process.pid, started: inspect(process.pid)?.started }

export function isSameProcess(a: Owner | undefined, b: Owner): boolean {
  return a?.pid === b.pid && a.started === b.started
}

/** True for a frozen process too. */
export function isAlive({ pid, started }: Owner): boolean {
  const found = inspect(pid)
  if (found) return !found.ended && (started === undefined || started === found.started)
  try {
    process.kill(pid, 0)
    return true
  } catch (error) {
    return errorCode(error) === 'EPERM'
  }
}
