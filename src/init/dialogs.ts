import { setTimeout as sleep } from 'node:timers/promises'
import { dialogOn, type ScreenDialog } from '#core/screen/recognize.ts'
import { type Host, terminalOf } from '#launch/host.ts'
import { isUp } from '#services/agents/directory.ts'

// Taking the user to the dialogs that a client shows at its first start. No key is ever pressed for them.

const LOOK_MS = 200

/** A client draws its next dialog a moment after the last, or after it has started its server. */
const SETTLE_MS = 1500

export type Standing =
  | { readonly is: 'ready' | 'ended' }
  /** Without a dialog, its screen is none that is known. */
  | { readonly is: 'waiting'; readonly dialog: ScreenDialog | undefined }

async function standingOf(host: Host, name: string): Promise<Standing> {
  const terminal = terminalOf(host, name)
  const isRunning = (await terminal.inspect())?.isRunning
  const dialog = isRunning ? dialogOn(await terminal.screen()) : undefined
  if (!dialog && isUp(host.context, name)) return { is: 'ready' }
  return isRunning ? { is: 'waiting', dialog } : { is: 'ended' }
}

/** Its standing, once a dialog has had the time to appear. */
export async function settledStanding(host: Host, name: string): Promise<Standing> {
  for (const start = performance.now(); ; await sleep(LOOK_MS)) {
    const standing = await standingOf(host, name)
    if (standing.is !== 'ready' || performance.now() - start >= SETTLE_MS) return standing
  }
}

/** Shows the agent's terminal in this one, until it needs no more answers or the user leaves it. */
export async function visit(host: Host, name: string): Promise<Standing> {
  const answered = new AbortController()
  let isShown = true
  const shown = terminalOf(host, name)
    .attach(answered.signal)
    .finally(() => {
      isShown = false
    })
  async function watch(): Promise<void> {
    while (isShown && (await settledStanding(host, name)).is === 'waiting') await sleep(LOOK_MS)
    if (isShown) answered.abort()
  }
  await Promise.all([shown, watch()])
  return standingOf(host, name)
}
