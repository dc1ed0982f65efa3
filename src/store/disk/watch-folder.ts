import { type FSWatcher, watch } from 'node:fs'
import { makeFolder } from './files.ts'

const POLL_MS = 500

/** Polls beside a watch begin at this interval, and slow down, so that an idle process seldom wakes. */
const FIRST_POLL_MS = 250
const SLOWEST_POLL_MS = 2000

/**
 * Calls back soon after a file that matters changes in a folder, and may also when none has. Returns the function
 * that stops it.
 */
export function watchFolder(
  folder: string,
  changed: () => void,
  matters: (file: string) => boolean = () => true,
): () => void {
  let watcher: FSWatcher | undefined
  let poll: NodeJS.Timeout | undefined
  let due: NodeJS.Immediate | undefined

  function notify(): void {
    due ??= setImmediate(() => {
      due = undefined
      changed()
    })
  }

  // The system has a limited number of watches, and editors can use them all.
  function fallBack(): void {
    watcher?.close()
    pollAfter(POLL_MS, POLL_MS)
  }

  function pollAfter(ms: number, slowestMs: number): void {
    clearTimeout(poll)
    poll = setTimeout(() => {
      pollAfter(Math.min(2 * ms, slowestMs), slowestMs)
      notify()
    }, ms)
  }

  makeFolder(folder)
  try {
    watcher = watch(folder, (_, file) => (!file || matters(file)) && notify()).on('error', fallBack)
    // There a watch starts late, and drops events whenever another watch of this process opens or closes.
    if (process.platform === 'darwin') pollAfter(FIRST_POLL_MS, SLOWEST_POLL_MS)
  } catch {
    fallBack()
  }
  return () => {
    watcher?.close()
    clearTimeout(poll)
    clearImmediate(due)
  }
}
