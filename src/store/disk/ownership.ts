import {
  closeSync,
  constants,
  existsSync,
  fchownSync,
  lchownSync,
  mkdirSync,
  openSync,
  statSync,
} from 'node:fs'
import { dirname } from 'node:path'

// Under sudo, or in a container, root writes into folders that belong to a user. A private file that stayed
// root's would lock that user out, so what root makes goes to the owner of the folder that it is made in.

export const IS_ROOT: boolean = process.geteuid?.() === 0

export interface FileOwner {
  readonly uid: number
  readonly gid: number
}

/**
 * Gives a file to the owner of its folder, unless another is named. Use it only on one that this process
 * has just made: a path that was there before may be a link to any file on the machine. A socket has no `fd`.
 */
export function handOver(fd: number | undefined, path: string, owner?: FileOwner): void {
  if (!IS_ROOT) return
  try {
    const { uid, gid } = owner ?? statSync(dirname(path))
    if (uid === 0 && !owner) return
    if (fd === undefined) lchownSync(path, uid, gid)
    else fchownSync(fd, uid, gid)
  } catch {
    // Some file systems have no owners, and some containers may not change them. The write is still wanted.
  }
}

/** Makes a folder and those above it, and hands over each that is new. */
export function makeOwnedFolder(path: string, mode: number): void {
  if (!existsSync(dirname(path))) makeOwnedFolder(dirname(path), mode)
  if (mkdirSync(path, { recursive: true, mode }) === undefined) return
  const fd = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW)
  handOver(fd, path)
  closeSync(fd)
}
