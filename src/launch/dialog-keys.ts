import type { Pane } from '#clients/common/terminal.ts'
import { type Key, keyLabel, type ScreenView } from '#core/screen/keys.ts'
import { dialogOn, seemsTo } from '#core/screen/recognize.ts'
import { steadyText } from '#core/screen/steady-text.ts'
import { digest } from '#core/secret.ts'
import { withAgentLock } from '#services/agents/agent-lock.ts'
import { isUp } from '#services/agents/directory.ts'
import type { Effect } from './at-terminal.ts'
import { findTerminal } from './find-terminal.ts'
import { type Host, terminalOf } from './host.ts'
import { noteWaiting, until } from './run-detached.ts'

// A detached agent's screen, and the human's press of one key at a dialog on it.

const FINGERPRINT_CHARS = 16

/** How long a client has to show that it took a key, and then to draw what comes next, which may be its start. */
const ECHO_MS = 3000
const NEXT_SCREEN_MS = 10_000
const STILL_MS = 400

/**
 * Two dialogs can look the same. So it also covers the launch, the last key that anyone pressed there, and the wait
 * that the agent's server reports, which tells of a dialog that was answered without a key.
 */
function fingerprintOf({ context }: Host, name: string, pane: Pane, screen: string): string {
  const { state, since, prompts } = context.agents.state(name)
  const wait = state === 'blocked' && isUp(context, name) ? [since, prompts] : []
  const facts = [name, pane.pid, pane.typedAt, pane.lastPress, wait, steadyText(screen)]
  return digest(JSON.stringify(facts), FINGERPRINT_CHARS)
}

/** A terminal that has closed shows nothing. */
async function look(host: Host, name: string): Promise<{ view: ScreenView; pane: Pane | undefined }> {
  const terminal = terminalOf(host, name)
  const pane = await terminal.inspect()
  if (!pane?.isRunning) return { view: { name, screen: await terminal.lastLines() }, pane }
  const screen = await terminal.screen()
  const found = dialogOn(screen)
  const dialog = found && {
    seems: `${name}'s client ${seemsTo(found)}.`,
    keys: found.keys,
    fingerprint: fingerprintOf(host, name, pane, screen),
  }
  return { view: { name, screen, dialog }, pane }
}

export async function viewScreen(host: Host, name: string): Promise<ScreenView> {
  await findTerminal(host, name)
  return (await look(host, name)).view
}

/** The screen once a key has had its effect, or the time for that is up. */
async function lookAfterKey(host: Host, before: ScreenView): ReturnType<typeof look> {
  const { name } = before
  let [seen, text, changedAt] = [await look(host, name), steadyText(before.screen), 0]
  const pressedAt = performance.now()
  await until(NEXT_SCREEN_MS, async () => {
    seen = await look(host, name)
    const [now, next] = [performance.now(), steadyText(seen.view.screen)]
    if (next !== text) [text, changedAt] = [next, now]
    if (!seen.pane?.isRunning) return true
    if (changedAt === 0) return now - pressedAt > ECHO_MS
    if (seen.view.dialog) return now - changedAt > STILL_MS
    // A client at work is never still.
    return isUp(host.context, name) && text !== '' && now - pressedAt > 2 * STILL_MS
  })
  return seen
}

function whyNotPress(
  view: ScreenView,
  pane: Pane | undefined,
  { key, fingerprint }: Press,
): string | undefined {
  const { name, dialog } = view
  if (pane?.lastPress === fingerprint) return 'A key was pressed on that screen already, so no other was.'
  if (!dialog) return `Nothing was pressed: ${name} shows no dialog now.`
  if (dialog.fingerprint !== fingerprint)
    return `Nothing was pressed: ${name}'s screen has changed since it was shown.`
  return dialog.keys.includes(key) ? undefined : `Nothing was pressed: that dialog has no ${keyLabel(key)}.`
}

interface Press {
  readonly key: Key
  /** Of the screen that the human saw. */
  readonly fingerprint: string
}

/**
 * Presses the key only if that screen is still there. Either way, `view` is what the terminal shows afterwards. The
 * check comes some milliseconds before the key, so a dialog that closes in between leaves that key to what follows it.
 */
export function pressAtDialog(
  host: Host,
  name: string,
  press: Press,
): Promise<Effect & { view: ScreenView }> {
  const { context, actor } = host
  const label = keyLabel(press.key)
  return withAgentLock(context, name, async () => {
    const terminal = await findTerminal(host, name)
    const before = await look(host, name)
    const objection = whyNotPress(before.view, before.pane, press)
    if (objection) return { outcome: 'not now', text: objection, view: before.view }
    const wasUp = isUp(context, name)
    await terminal.press(press.key, press.fingerprint)
    const cause = `${label} (${dialogOn(before.view.screen)?.kind} dialog)`
    context.record({ type: 'control', ...actor, action: 'press', agent: name, cause })

    const { view, pane } = await lookAfterKey(host, before.view)
    if (!pane?.isRunning) return { text: `Pressed ${label}, and ${name}'s client has ended.`, view }
    if (!wasUp) await noteWaiting(host, name, pane, dialogOn(view.screen))
    const hasComeUp = !wasUp && isUp(context, name)
    return { text: `Pressed ${label}${hasComeUp ? `, and ${name} is up` : ` for ${name}`}.`, view }
  })
}
