import { randomBytes } from 'node:crypto'
import { cutOutsideKeys } from '#core/mask-keys.ts'
import type { Context } from '#services/context/context.ts'
import type { Verdict } from '#transport/protocol.ts'

/** A prompt that is answered in the terminal is never reported, so old ones are let go. */
const MOST_PENDING = 100
const MOST_CHARS = 12_000

export interface PermissionRequest {
  readonly tool: string
  readonly description: string
  readonly preview: string
}

/**
 * One session's open permission prompts. A verdict comes only by a signed call to the listener, which
 * nothing but an operator's press makes. Messages and the journal have no way in.
 */
export class Permissions {
  private readonly pending = new Map<string, (behavior: Verdict['behavior']) => void>()

  constructor(private readonly context: Context) {}

  relay(agent: string, request: PermissionRequest, decided: (behavior: Verdict['behavior']) => void): void {
    const id = randomBytes(8).toString('hex')
    this.pending.set(id, decided)
    for (const old of [...this.pending.keys()].slice(0, -MOST_PENDING)) this.pending.delete(old)
    const whole = `${request.description}\n\n${request.preview}`.trim()
    const cut = whole.length > MOST_CHARS ? '\n\n[Cut short. Look at the session before you allow it.]' : ''
    const text = cutOutsideKeys(whole, MOST_CHARS).toWellFormed() + cut
    const tool = request.tool.replace(/[^\w.:-]/g, '_').slice(0, 100)
    this.context.record({ type: 'permission', id, agent, tool, text })
  }

  /** False if the prompt is not open here. */
  decide({ id, behavior }: Verdict): boolean {
    this.pending.get(id)?.(behavior)
    return this.pending.delete(id)
  }
}

/** Carries an operator's press to the session that asked. False if it no longer asks. */
export async function sendVerdict(context: Context, verdict: Verdict, operator: number): Promise<boolean> {
  for (const entry of context.journal.backward({ holding: `"${verdict.id}"` })) {
    if (entry.type !== 'permission' || entry.id !== verdict.id) continue
    if (!(await context.agents.call(entry.agent, { verdict }))?.decided) return false
    context.record({ type: 'verdict', ...verdict, agent: entry.agent, operator })
    return true
  }
  return false
}
