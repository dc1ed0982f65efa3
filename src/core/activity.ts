import {
  type AgentState,
  IN_BACKGROUND,
  type StateName,
  type StateReport,
  SUSPENDED,
  USUAL_CAUSE,
} from './agent-state.ts'

/** A client's own record lags behind its hooks by less than this. */
const LAG_MS = 1500

interface Turn {
  readonly state: 'working' | 'idle' | 'limited' | 'unknown'
  readonly cause?: string | undefined
}

/** A prompt that a hook has announced. */
export interface Dialog {
  readonly key: string | undefined
  readonly subagent: string | undefined
  readonly cause: string
  closed(): void
}

/** Works out a running agent's state from its client's hooks, and from what the client says of itself. */
export class Activity {
  current: AgentState
  /** A hook has ended the main conversation's turn, so none may come to take a notice of mail. */
  hasTurnEnded = false
  /** The client has not yet borne out what a hook said. Another hook can carry a turn on past its end. */
  isUnconfirmed = false
  private turn: Turn = { state: 'unknown' }
  private dialogs: Dialog[] = []
  /** The keys of calls that were allowed from elsewhere, and have not ended. */
  private allowed: (string | undefined)[] = []
  /** The client's own word that a prompt is open. */
  private waitingFor: string | undefined
  private isSuspended = false
  private hookedAt = Number.NEGATIVE_INFINITY
  /** Kept through further tries, until the API answers, so that one spell is one state and one notice. */
  private limitedSince: number | undefined

  constructor(
    private readonly now: () => number,
    private readonly changed: (state: AgentState) => void,
  ) {
    this.current = { state: 'unknown', since: now(), cause: USUAL_CAUSE.unknown }
  }

  /** A hook says that the main conversation's turn has begun or ended, which ends its prompts too. */
  hooked(state: 'working' | 'idle' | 'limited', cause?: string): void {
    this.hookedAt = Date.now()
    this.hasTurnEnded = state !== 'working'
    this.isUnconfirmed = true
    if (state === 'idle') this.limitedSince = undefined
    this.turn = { state, cause }
    this.allowed = []
    this.close(({ subagent }) => subagent === undefined)
  }

  /** The model has asked for a tool, so the API answers. */
  usedTool(subagent: string | undefined): void {
    this.hookedAt = Date.now()
    this.limitedSince = undefined
    if (subagent === undefined) {
      this.turn = { state: 'working' }
      this.hasTurnEnded = false
    }
    this.settle()
  }

  open(dialog: Dialog): void {
    this.dialogs.push(dialog)
    this.usedTool(dialog.subagent)
  }

  /** The human has answered it from elsewhere. */
  answered(dialog: Dialog, { isAllowed }: { isAllowed: boolean }): void {
    if (isAllowed) this.allowed.push(dialog.key)
    this.close((one) => one === dialog)
  }

  /** Calls made together can share a key. The end of one accounts for one prompt, and they are shown in order. */
  callEnded(key: string | undefined): void {
    if (key === undefined) return
    const first = this.dialogs.find((dialog) => dialog.key === key)
    if (this.allowed.includes(key)) this.allowed.splice(this.allowed.indexOf(key), 1)
    else if (first) this.close((dialog) => dialog === first)
  }

  close(isOver: (dialog: Dialog) => boolean): void {
    const over = this.dialogs.filter(isOver)
    this.dialogs = this.dialogs.filter((dialog) => !over.includes(dialog))
    if (over.length > 0 && this.dialogs.length === 0) this.waitingFor = undefined
    for (const dialog of over) dialog.closed()
    this.settle()
  }

  /** No hook tells of Esc, or of a prompt that was answered in the terminal. This does. */
  reported({ state, cause, at }: StateReport): void {
    if (at !== undefined && at < this.hookedAt && Math.abs(Date.now() - this.hookedAt) < LAG_MS) return
    this.isUnconfirmed = false
    const wasWaiting = this.waitingFor !== undefined
    this.waitingFor = state === 'blocked' ? (cause ?? USUAL_CAUSE.blocked) : undefined
    // A client that the API has turned away calls itself idle.
    if (state !== 'blocked' && (state !== 'idle' || this.turn.state !== 'limited'))
      this.turn = { state, cause }
    if (this.turn.state === 'idle') this.limitedSince = undefined
    this.close(() => state === 'idle' || (wasWaiting && state !== 'blocked'))
  }

  /** Its relayed prompts have closed. The client may say so a moment later, and a wait that goes on is a new one. */
  restartWait(): void {
    if (this.current.state === 'blocked') this.current = { ...this.current, since: this.now() }
  }

  suspended(isSuspended: boolean): void {
    this.isSuspended = isSuspended
    this.settle()
  }

  private settle(): void {
    const prompt = this.dialogs[0]?.cause ?? this.waitingFor
    const [state, given]: [StateName, string | undefined] = this.isSuspended
      ? ['unresponsive', SUSPENDED]
      : prompt === undefined
        ? [this.turn.state, this.turn.cause]
        : ['blocked', prompt]
    const cause = given ?? USUAL_CAUSE[state]
    if (state === this.current.state && cause === this.current.cause) return
    if (state === 'limited') this.limitedSince ??= this.now()
    const goesOn = state === this.current.state && this.current.cause !== IN_BACKGROUND
    const since = state === 'limited' ? this.limitedSince : goesOn ? this.current.since : this.now()
    this.current = { state, since, cause }
    this.changed(this.current)
  }
}
