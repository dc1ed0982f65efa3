import type { ClientSession, Environment } from '#config/settings.ts'
import type { Finding } from '#core/finding.ts'
import type { ProcessInfo } from './common/processes.ts'

/** Where a client keeps its list of servers. */
export interface Configuration {
  readonly userFile: string
  /** From the project's folder. */
  readonly projectFile?: string
  /** A folder that shows the client is installed, where that is not the user file's. */
  readonly folder?: string
  /** Default: `mcpServers`. */
  readonly serversKey?: string
  /** Keys that an entry needs besides its command. */
  readonly extra?: Readonly<Record<string, unknown>>
}

export const SERVER_NAME = 'agent-hq'

/** How a client starts the server. */
export interface ServerCommand {
  readonly command: string
  readonly args: readonly string[]
  readonly env: Readonly<Record<string, string>>
}

export interface WiringRequest {
  /** The user's own arguments. */
  readonly args: readonly string[]
  readonly server: ServerCommand
  readonly channel: boolean
  /** The variables in our entry of the user's configuration, or the project's. Throws if that is broken. */
  variablesIn(file: 'user' | 'project'): Readonly<Record<string, unknown>>
  warn(problem: string): void
}

export interface ServerLaunch {
  /** One prompt from a script, with nobody at a terminal. */
  readonly isHeadless?: boolean
  /** One process serves all the client's terminals, and has the variables of the first. */
  readonly sharesVariables?: boolean
  /** The terminal's own, to use in place of those. */
  readonly variables?: Environment | undefined
  /** Said to the model. With `isGuess`, only if that name is taken, and the server then goes by its folder's. */
  readonly warning?: string | undefined
  readonly isGuess?: boolean
}

export interface Conversation {
  /** The client's own folder. */
  readonly folder: string
  readonly id: string
}

/** A program that can run the server. What a client leaves out, it does not offer. */
export interface Client {
  readonly id: string
  readonly title: string
  readonly aliases?: readonly string[]
  configuration(env: Environment): Configuration
  /** It does not start servers in a project's folder, so an agent cannot be named after one. */
  readonly needsName?: true
  /** Its command in a terminal. */
  readonly program?: string
  /** The arguments and variables that give it the server for one launch. Without this, it needs `setup` first. */
  wire?(request: WiringRequest): { args: string[]; env?: Environment }
  /** What it calls itself in MCP's handshake. */
  readonly mcpName?: string
  /** How long it sits through a tool call, if that is longer than most do. */
  readonly maxWaitSeconds?: number
  /** Its own way to wake the session that started this process, if that offers one. */
  waker?(env: Environment): ((text: string) => Promise<boolean>) | undefined
  /** Whether the user has told it to take no messages from outside its session. */
  refusesRings?(env: Environment, project: string): boolean
  /** The mark before its input in a terminal, and a hint there that is not drawn dim. */
  readonly inputLine?: { readonly mark: string; readonly hint?: RegExp }
  /** How to tell that a command was typed by its model. */
  readonly shell?: {
    /** Undefined for any other shell, such as the person's own terminal in an editor. `client` is filled in. */
    read(env: Environment): ClientSession | undefined
    /** All that a session tells its children about itself. */
    readonly variables: RegExp
  }
  /** What can be told of a server that this client has started. Undefined if it did not start this one. */
  started?(parent: () => ProcessInfo | undefined, env: Environment): ServerLaunch | undefined
  /** The session's `key`, where only a tool call's `_meta` gives it. */
  keyInCall?(meta: Readonly<Record<string, unknown>>): string | undefined
  /**
   * For a client that starts a server for each conversation, and keeps the old one for a while: whether another
   * server of the same process and folder belongs to this one's terminal.
   */
  replacesServers?(folder: string): boolean
  /** What to run so that a second terminal gets a name of its own, where setting the variable is not enough. */
  readonly otherName?: string
  readonly conversations?: {
    current(env: Environment): Conversation | undefined
    transcript(conversation: Conversation): string | undefined
    /** Returns the function that gives the ids of the pushes that have entered the conversation since it last ran. */
    followPushes(env: Environment): () => string[]
    /** Asks a copy that has no tools, and is not saved. */
    askCopy(conversation: Conversation, prompt: string, cwd: string, env: Environment): Promise<string>
  }
  /** Its own checks, for `doctor`. */
  check?(env: Environment, project: string): Finding[]
}
