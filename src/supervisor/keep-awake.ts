import { type ChildProcess, spawn } from 'node:child_process'
import type { Host } from '#launch/host.ts'

/** Returns the function that keeps a Mac awake or lets it sleep, as the registry now says. */
export function followKeepAwake({ context, env, warn }: Host): () => void {
  let holder: ChildProcess | undefined
  let hasWarned = false
  return () => {
    if (process.platform !== 'darwin') return
    if (!context.config().keepAwake) return void holder?.kill()
    if (holder) return
    // -s holds only on mains power, and -w ends the hold with this process, however that ends.
    holder = spawn('caffeinate', ['-s', '-w', String(process.pid)], { env, stdio: 'ignore' })
      .on('error', ({ message }) => {
        if (!hasWarned) warn(`This Mac may sleep, since caffeinate could not be run: ${message}`)
        hasWarned = true
      })
      .on('close', () => {
        holder = undefined
      })
    holder.unref()
  }
}
