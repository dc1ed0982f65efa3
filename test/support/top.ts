import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'vitest'
import { STEADY_MS } from '#core/press.ts'
import { inTerminal } from './terminal.ts'
import { CLI } from './world.ts'

/** `agent-hq top` in a terminal. `options` are those of `inTerminal`. */
export async function openTop({ w, tmux, env }, options?) {
  const pane = inTerminal({ w, tmux, env }, 'top', [process.execPath, CLI, 'top'], options)
  await pane.shows(/Agent HQ|ended with/)
  const selected = () => /^> .*/m.exec(pane.screen())?.[0] ?? ''
  return {
    ...pane,
    selected,
    /** One of tmux's format variables. */
    flag: (name) => tmux.run('display-message', '-p', '-t', '=top:', `#{${name}}`).trim(),
    async press(key, shown) {
      pane.keys(key)
      await expect
        .poll(async () => {
          // A row that has only just come under the cursor takes no key, and says so.
          if (pane.screen().includes('only just appeared')) {
            await sleep(STEADY_MS)
            pane.keys(key)
            await expect.poll(pane.screen).not.toContain('only just appeared')
          }
          return pane.screen()
        })
        .toMatch(shown)
    },
    /** Goes down to the first row that matches. */
    async select(row) {
      for (let last = selected(); !row.test(last); last = selected()) {
        pane.keys('Down')
        await expect.poll(() => selected().slice(0, 40)).not.toBe(last.slice(0, 40))
      }
    },
  }
}
