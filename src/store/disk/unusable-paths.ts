import { accessSync, constants, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { errorCode } from '#core/refusal.ts'
import { ifPresent } from './files.ts'

function isReadable(path: string): boolean {
  try {
    accessSync(path, constants.R_OK)
    return true
  } catch (error) {
    return errorCode(error) === 'ENOENT'
  }
}

/** What this user cannot read in a state folder, and folders in a file's place. What was set aside is left out. */
export function unusablePaths(folder: string): string[] {
  return (ifPresent(() => readdirSync(folder, { withFileTypes: true })) ?? []).flatMap((entry) => {
    const path = join(folder, entry.name)
    if (/(^|\.)damaged$/.test(entry.name)) return []
    if (!isReadable(path)) return [path]
    if (!entry.isDirectory()) return []
    // A lock, a document and a mailbox are folders, and any of them may be named like a file.
    const isMisplaced = /\.jsonl?$/.test(entry.name) && !/[/\\](locks|documents|mail)$/.test(folder)
    return isMisplaced ? [path] : unusablePaths(path)
  })
}
