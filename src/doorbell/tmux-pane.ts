import { setTimeout as sleep } from 'node:timers/promises'
import { type Tmux, tmuxAt } from '#clients/common/tmux.ts'
import type { Environment } from '#config/settings.ts'
import { clientInPane } from './foreground.ts'
import { holdsOnly, isIdlePrompt, type Screen } from './input-line.ts'

/** A client at work redraws its spinner or timer at least once a second. */
const STILL_MS = 1100
const ECHO_MS = 200
const ECHO_TRIES = 10

interface Look extends Screen {
  readonly pid: number
  /** Scrolled back, or copying its keys to other panes. */
  readonly diverted: boolean
}

async function look(tmux: Tmux, pane: string): Promise<Look | undefined> {
  const facts = '#{pane_pid} #{cursor_x} #{cursor_y} #{pane_in_mode} #{pane_synchronized}'
  const { ok, output } = await tmux(
    ['display-message', '-p', '-t', pane, facts],
    ['capture-pane', '-e', '-p', '-t', pane],
  )
  const [head = '', ...lines] = output.split('\n')
  const [pid = 0, cursorX = 0, cursorY = 0, ...flags] = head.split(' ').map(Number)
  return ok ? { pid, cursorX, cursorY, diverted: flags.some(Boolean), lines } : undefined
}

/**
 * Types into the client's own pane, if it sits idle at an empty input. The text is pasted, so that no
 * letter of it can pick a choice, and Enter follows only once the text is seen alone in the input.
 */
export async function typeIntoPane(
  socket: string,
  pane: string,
  text: string,
  env: Environment,
): Promise<'rung' | 'busy' | 'failed'> {
  const tmux = tmuxAt(['-S', socket], env)
  const first = await look(tmux, pane)
  if (!first || (await clientInPane(first.pid, env)) === 'elsewhere') return 'failed'
  const isOurs = async (seen: Look): Promise<boolean> =>
    !seen.diverted && (await clientInPane(seen.pid, env)) === 'front'
  if (!isIdlePrompt(first)) return 'busy'
  await sleep(STILL_MS)
  if (!(await isOurs(first)) || JSON.stringify(await look(tmux, pane)) !== JSON.stringify(first))
    return 'busy'

  const buffer = `agent-hq-${process.pid}`
  await tmux(['set-buffer', '-b', buffer, '--', text], ['paste-buffer', '-p', '-d', '-b', buffer, '-t', pane])
  for (let i = 0; i < ECHO_TRIES; i++) {
    await sleep(ECHO_MS)
    const seen = (await isOurs(first)) && (await look(tmux, pane))
    if (seen && !seen.diverted && holdsOnly(seen, text)) {
      return (await tmux(['send-keys', '-t', pane, 'Enter'])).ok ? 'rung' : 'failed'
    }
  }
  return 'failed'
}
