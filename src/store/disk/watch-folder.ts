import { type FSWatcher, watch } from 'node:fs'
import { makeFolder } from './files.ts'

const POLL_MS = 500

/** Calls back soon after a file that matters changes in a folder. Returns the function that stops it. */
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
    poll ??= setInterval(notify, POLL_MS)
  }

  makeFolder(folder)
  try {
    watcher = watch(folder, (_, file) => (!file || matters(file)) && notify()).on('error', fallBack)
  } catch {
    fallBack()
  }
  return () => {
    watcher?.close()
    clearInterval(poll)
    clearImmediate(due)
  }
}
