import { expect } from 'vitest'
import { CLI } from './world.ts'

/** Runs `agent-hq dashboard`, and returns what it printed. */
export async function dashboard(w, ...args) {
  const started = w.spawn(process.execPath, [CLI, 'dashboard', '--port', '0', '--json', ...args])
  await expect.poll(() => started.stdout + started.stderr).toMatch(/^\}\n/m)
  const { url, metricsToken } = JSON.parse(started.stdout)
  const { origin, searchParams } = new URL(url)
  return { started, url, origin, token: searchParams.get('token'), metricsToken }
}
