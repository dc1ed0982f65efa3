import type { Launch } from './launch.ts'

export interface Pane {
  readonly isRunning: boolean
  /** The shell around the client. */
  readonly pid: number
  readonly isAttached: boolean
  /** Missing while it runs. Over 128 if a signal ended the client. */
  readonly exitCode: number | undefined
  /** When a person last attached or typed there, in seconds. */
  readonly typedAt: number
  /** The tag of the last key from `press`. */
  readonly lastPress: string
}

export interface Placement {
  readonly folder: string
  /** Goes into the environment of the client, and so of all that it starts. */
  readonly launchId: string
  /** Made when the client exits normally. */
  readonly exitMark: string
  readonly exitCodeFile: string
}

/** Where one detached client runs. */
export interface Terminal {
  /** It outlives a client that fails, so that what that last showed can be read. Call `close` first. */
  open(launch: Launch, placement: Placement): Promise<void>
  /** From now on it closes by itself when its client exits normally. */
  release(): Promise<void>
  /** Undefined if it is not open. */
  inspect(): Promise<Pane | undefined>
  /** The variables that it was opened with. */
  variables(): Promise<Record<string, string> | undefined>
  /** What it shows, without its empty end. */
  screen(): Promise<string>
  /** The last lines that hold anything, also those that have just scrolled away. */
  lastLines(): Promise<string>
  /** `tag` is a word by which this press is known afterwards. Default: a random one. */
  press(key: string, tag?: string): Promise<void>
  /** Types into an idle, empty input, and submits that. */
  type(text: string): Promise<'typed' | 'busy' | 'failed'>
  /** Shows it in this process's terminal, until the person leaves or `stop` aborts, and returns the exit code of that. */
  attach(stop?: AbortSignal): Promise<number>
  close(): Promise<void>
}
