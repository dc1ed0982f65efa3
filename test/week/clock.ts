import { appendFileSync, readdirSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { outsideProgram } from '../support/outside.ts'

/**
 * The week's clock. It runs at the real pace, and jumps when told to. This process and its stand-ins are on it from now.
 * Codex is linked statically and stays on the real clock, so the preload translates the times that it writes.
 */
export function weekClock(folder, start, jumped, skip) {
  const folders = readdirSync('/usr/lib').map((name) => `/usr/lib/${name}/faketime`)
  const library = outsideProgram('libfaketimeMT.so.1', skip, folders)
  const [jumps, offset] = [join(folder, 'jumps'), join(folder, 'offset')]
  const realNow = Date.now
  const zero = realNow() - Number(process.hrtime.bigint() / 1_000_000n)
  let ahead = 0
  Date.now = () => realNow() + ahead
  onTestFinished(() => void Object.assign(Date, { now: realNow }))

  function jumpTo(time) {
    if (time <= Date.now()) return
    ahead += Math.ceil((time - Date.now()) / 1000) * 1000
    writeFileSync(`${offset}.new`, `+${ahead / 1000}\n`)
    renameSync(`${offset}.new`, offset)
    appendFileSync(jumps, `${JSON.stringify({ realAt: realNow(), ahead })}\n`)
    jumped()
  }
  jumpTo(start)

  const preload = JSON.stringify(join(import.meta.dirname, 'clock-preload.cjs'))
  return {
    jumpTo,
    /** A line of JavaScript that puts the product on it. A client would not pass NODE_OPTIONS on to its server. */
    forProduct: `import followClock from ${preload}; followClock(${JSON.stringify(jumps)}, ${zero});`,
    /** The variables that put Claude Code on it, with libfaketime. */
    forClaude: {
      LD_PRELOAD: library,
      FAKETIME_TIMESTAMP_FILE: offset,
      FAKETIME_NO_CACHE: 1,
      FAKETIME_DONT_FAKE_MONOTONIC: 1,
      FAKETIME_FORCE_MONOTONIC_FIX: 0,
      NO_FAKE_STAT: 1,
      FAKE_UTIME: 0,
    },
  }
}
