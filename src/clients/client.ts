import type { ClientSession, Environment } from '#config/settings.ts'
import type { StateReport } from '#core/agent-state.ts'
import type { TurnEnd, TurnEvent } from '#core/chat/turn-event.ts'
import type { RelayDialog } from '#core/dialog/request.ts'
import type { Finding } from '#core/finding.ts'
import type { HookAnswer, HookEvent } from '#core/hook.ts'
import type { UsageFollower } from '#core/usage/events.ts'
import type { Companion } from './common/companion.ts'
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
  /** Default: `env`. */
  readonly envKey?: string
  /** `command` holds the arguments too. */
  readonly commandIsList?: true
  /** Keys of the entry that let the tools run without asking. */
  readonly allowTools?: Readonly<Record<string, unknown>>
  /** Keys that an entry needs besides its command. */
  readonly extra?: Readonly<Record<string, unknown>>
}

export const SERVER_NAME = 'agent-hq'

/** Said in the handshake, so that this process can be told from a client's other copies of the server. */
export const SERVER_DESCRIPTION: string = `Agent HQ, process ${process.pid}`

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
  readonly hooks: boolean
  /** Nobody is at its terminal to answer a question. */
  readonly detached: boolean
  /** What its user wants in its prompt, and a UTF-8 file that holds the same. */
  readonly instructions?: { readonly text: string; readonly file: string } | undefined
  /** The state folder, for a file that the launch needs. */
  readonly home: string
  readonly project: string
  readonly env: Environment
  warn(problem: string): void
}

/** The variables in our entry of the user's configuration, or the project's. Throws if that is broken. */
export type VariablesIn = (file: 'user' | 'project') => Readonly<Record<string, unknown>>

export interface Wiring {
  readonly args: readonly string[]
  readonly env?: Environment
  /** Where that starts, its `clientArgs` take the place of `args`. */
  readonly companion?: Omit<Companion, 'argsWithout'>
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

/** Follows what a client says of its own session. */
export interface StateFollower {
  /** Undefined while it says nothing. */
  read(): StateReport | undefined
  /** Is told of each of the client's hooks. */
  hooked?(event: HookEvent): void
  /** How the last turn ended, by the client's record, if it has written of it since that time. */
  lastTurn?(since: number): TurnEnd | undefined
  /** What the model wrote in the response whose call of that tool is pending, by the client's record. */
  textBeforeCall?(tool: string): Promise<string | undefined>
  /** Resolves once all that the client has said of its turns so far has been passed on. */
  caughtUp?(): Promise<void> | undefined
  /** Whether the client has failed, where the way in which it ends its servers does not show that. */
  crash?(): boolean | undefined
  stop(): void
}

/** What `setup` is to leave in a client's settings. */
export interface SettingsRequest {
  readonly server: ServerCommand
  readonly hooks: boolean
  /** Undefined leaves the permission as it is. */
  readonly allowTools: boolean | undefined
  /** The server is the plugin's, whose tools have other names. */
  readonly byPlugin?: boolean
  /** The file is the user's own, and not a project's. */
  readonly isUsers?: boolean
}

/** The model that a conversation last ran with or was set to, and when. */
export interface ModelUse {
  readonly name: string
  readonly at: number
}

/** What must be known of a client's command line to start it again. Each pattern matches a whole name. */
export interface Relaunch {
  /** The arguments, to go first, that take up one conversation. */
  resume(id: string): string[]
  /** The arguments, to go last, that give it a first prompt. */
  prompt(text: string): string[]
  /** It ignores that prompt in a conversation that it resumes. */
  readonly promptsOnlyNew?: true
  /** Options that take no value, and those that take several. Any other takes one, if one follows. */
  readonly switches: RegExp
  readonly lists?: RegExp
  /** Options that belong to one launch: they choose a conversation, or hold a prompt. */
  readonly once: RegExp
  /** The option that takes up the folder's latest conversation, whoever's that is. */
  readonly latest?: RegExp
  /** Whether it is told to carry on by its server, through its session, and not by a first prompt. */
  carriesOnByRing?(args: readonly string[], env: Environment, project: string): boolean
  /** An option with its values, as it is to be given to a conversation that may have chosen otherwise since. */
  onResume?(words: readonly string[], id: string, env: Environment): readonly string[]
  /** For a client that takes `--model=NAME`. */
  readonly model?: {
    /** Every spelling of that option. */
    readonly option: RegExp
    /** What a name must look like, where the client would pass over any other in silence. */
    readonly form?: { readonly pattern: RegExp; readonly hint: string }
    /** It ignores the option in a conversation that it resumes. */
    readonly onlyNew?: true
    lastUse?(id: string, env: Environment): Promise<ModelUse | undefined>
  }
  /** The option that has it work in a worktree of its own making, and the paths of those. */
  readonly worktrees?: { readonly option: RegExp; readonly folder: RegExp }
  /** The variables that say where it keeps its files, and those that sign it in. */
  readonly places: RegExp
  readonly logins: RegExp
  /** For a client that keeps its login in macOS's keychain: the variables with which it needs none. */
  readonly insteadOfKeychain?: RegExp
}

/** For a client whose plan mode asks before each tool that is not read-only. `tool` is its name for one of ours. */
export interface PlanMode {
  /** Whether its user's rules allow that tool, and hold up neither it nor the reading of a resource. */
  onlyTheModeAsks(tool: string, env: Environment, project: string): boolean
  /** Tells its model how to read a resource of that tool's server. */
  howToRead(uri: string, tool: string): string
}

export interface UsageRequest {
  readonly env: Environment
  readonly project: string
  /** The state folder. */
  readonly home: string
  /** What the client recorded up to this time is another process's to count. */
  readonly since: number
}

export interface FirstUse {
  /** The commands that install it and sign it in. */
  readonly install: string
  readonly signIn: string
  /** Asks the program, and no model. Undefined if it does not say. */
  isSignedIn?(program: string, env: Environment): Promise<boolean | undefined>
}

/** A program that can run the server. What a client leaves out, it does not offer. */
export interface Client {
  readonly id: string
  readonly title: string
  readonly aliases?: readonly string[]
  configuration(env: Environment): Configuration
  /** It does not start servers in a project's folder, so an agent cannot be named after one. */
  readonly needsName?: true
  /** Its commands in a terminal. */
  readonly programs?: readonly string[]
  /** The arguments and variables that give it the server for one launch. Without this, it needs `setup` first. */
  wire?(request: WiringRequest): Wiring
  /** The variables of our lasting entry that must go on applying when `wire` replaces that entry. */
  carried?(variablesIn: VariablesIn, warn: (problem: string) => void): Record<string, string>
  readonly relaunch?: Relaunch
  /** What it calls itself in MCP's handshake. */
  readonly mcpName?: string
  /** How long it sits through a tool call, if that is longer than most do. */
  readonly maxWaitSeconds?: number
  /** How long it lets a call of the main conversation run before it moves that to the background, if it does. */
  backgroundsCallsAfterMs?(env: Environment): number | undefined
  /** It cancels every call once it has the result, so that does not mean that it threw the result away. */
  readonly cancelsFinishedCalls?: true
  /** Its own way to wake the session that started this process, if that offers one. */
  waker?(env: Environment): ((text: string) => Promise<boolean>) | undefined
  /** Whether that way now makes the text its user's prompt, with no character of it acting as a command. */
  wakesAsUser?(): boolean
  /** False if that way is known not to work now. */
  canWake?(env: Environment): boolean
  /** Why the session that started this process gets no pushes. Without this, the client has no channels. */
  whyNoChannel?(env: Environment, project: string): string | undefined
  /**
   * `changed` is called when there may be something new to read, `turned` with what no hook tells of a turn, and `relay`
   * with a dialog that no hook brings. `isRelayed` says beforehand whether that would take one.
   */
  followState?(
    env: Environment,
    changed: () => void,
    turned: (event: TurnEvent) => void,
    relay: RelayDialog,
    isRelayed: () => boolean,
  ): StateFollower | undefined
  /** It signals its servers, or waits for them, when it means to go. So if it just vanishes, it has crashed. */
  readonly signalsAtExit?: true
  /** When it is told to exit it first aborts its turn, and so is idle for its last moment. */
  readonly abortsTurnAtExit?: true
  /** Its hooks' own words, both ways. */
  readonly hooks?: {
    /** The unlisted tool that they call, if they call the server itself. */
    readonly tool?: string
    parse(input: Readonly<Record<string, unknown>>): HookEvent | undefined
    format(event: HookEvent, answer: HookAnswer): string
  }
  /** For a client with a messaging tool of its own: the `key` of the other session that has that address. */
  sessionAt?(address: string, env: Environment, folder: string): Promise<string | undefined>
  readonly planMode?: PlanMode
  /** The id that its model gave a tool call. A hook's call has none. */
  idOfCall?(meta: Readonly<Record<string, unknown>>): string | undefined
  /** Where `setup` puts its hooks and permissions: a JSON file, and the change to its text. */
  readonly settings?: {
    file(env: Environment, project: string | undefined): string
    edit(text: string, request: SettingsRequest): string
  }
  /** Agent HQ as a plugin that the client installs itself, with the server and the hooks. */
  readonly plugin?: {
    /** Its id, if it is turned on in that folder. */
    enabled(env: Environment, project: string): string | undefined
    /** Where else a session with those arguments gets the server from. The plugin's then stands by. */
    otherServer(env: Environment, project: string, args: readonly string[]): string | undefined
    /** The command that removes it. */
    removal(id: string): string
  }
  /** Whether the user has told it to take no messages from outside its session. */
  refusesRings?(env: Environment, project: string): boolean
  /** The marks, one of which is before its input in a terminal, and a hint there that is not drawn dim. */
  readonly inputLine?: { readonly mark: string; readonly hint?: RegExp }
  /** What it shows when it takes a second Esc to end a turn. */
  readonly asksForSecondEsc?: RegExp
  /** What its user types to have the conversation summarised. */
  readonly compactCommand?: string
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
    exists(id: string, env: Environment): boolean
    transcript(conversation: Conversation): string | undefined
    /** Returns the function that gives the ids of the pushes that have entered the conversation since it last ran. */
    followPushes(env: Environment): () => string[]
    /** Asks a copy that has no tools, and is not saved. */
    askCopy(conversation: Conversation, prompt: string, cwd: string, env: Environment): Promise<string>
  }
  /** Loads the reader of the tokens that it records. */
  followUsage?(request: UsageRequest): Promise<UsageFollower>
  /** What is the same for all its sessions that draw on one plan. Only a digest of it is kept. */
  login?(env: Environment): string
  /** How `init` helps someone who has not used it yet. */
  readonly firstUse?: FirstUse
  /** The token of a Telegram bot that it reads by itself. */
  botToken?(env: Environment): string | undefined
  /** Its own checks, for `doctor`. */
  check?(env: Environment, project: string): Finding[]
}
