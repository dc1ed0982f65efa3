import { randomBytes } from 'node:crypto'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { LAUNCH_ID } from '#config/launch-variables.ts'
import { fitsSocket } from '#store/liveness.ts'
import type { Relaunch } from '../client.ts'
import { SERVER_NAME, type Wiring, type WiringRequest } from '../client.ts'

/** Codex passes a server only the variables that are listed. */
const VARIABLES: readonly string[] = [
  ...['NAME', 'PORT', 'HOME', 'REGISTRY', 'COOLDOWN_MS', 'DOORBELL', 'GROUP_ID'].map(
    (key) => `AGENT_HQ_${key}`,
  ),
  ...['TOKEN', 'API'].map((key) => `AGENT_HQ_TELEGRAM_${key}`),
  ...['URL', 'TOKEN', 'CREDS', 'CA'].map((key) => `AGENT_HQ_NATS_${key}`),
  ...['HTTPS', 'HTTP', 'ALL', 'NO'].flatMap((key) => [`${key}_PROXY`, `${key.toLowerCase()}_proxy`]),
  'NODE_EXTRA_CA_CERTS',
  ...['TELEGRAM_BOT_TOKEN', 'TMUX', 'TMUX_PANE', 'DBUS_SESSION_BUS_ADDRESS', 'XDG_RUNTIME_DIR', 'CODEX_HOME'],
]

export const ENTRY_KEYS: Readonly<Record<string, unknown>> = {
  env_vars: VARIABLES,
  // Otherwise its own models get the tools only after a search, and only the first line of the instructions.
  omit_tools_from: ['deferred', 'code_mode'],
}

export const ALLOW_TOOLS: Readonly<Record<string, unknown>> = { default_tools_approval_mode: 'approve' }

/** Options that a terminal hands on to an app-server. It refuses some others, and might drop a restriction. */
const HANDED_ON = /^(-m|--model|-i|--image|--no-alt-screen|--last|--all)(=|$)/
const PERMISSIONS =
  /^(-s|--sandbox|-a|--ask-for-approval|--yolo|--dangerously-bypass-approvals-and-sandbox)(=|$)/
const HEADLESS = ['exec', 'e', 'review']

/** The first argument that needs Codex to run in one process. */
function needsOneProcess(args: readonly string[]): string | undefined {
  const resumes = args.includes('resume') || args.includes('fork')
  return args.find(
    (arg) => arg.startsWith('-') && !HANDED_ON.test(arg) && (resumes || !PERMISSIONS.test(arg)),
  )
}

/** `ps` cuts an argument at its spaces, so where it is asked, a lone "exec" in the text would pass for that command. */
function asTomlWord(text: string): string {
  return JSON.stringify(text).replace(/ (?=(e|exec) )/g, '\\u0020')
}

export function wireLaunch({
  server,
  args: typed,
  home,
  project,
  detached,
  instructions,
  warn,
}: WiringRequest): Wiring {
  const own = typed.includes('--') ? typed.slice(0, typed.indexOf('--')) : typed
  const { env, ...command } = server
  const keys = Object.entries({
    ...command,
    ...ENTRY_KEYS,
    ...ALLOW_TOOLS,
    // By this the server tells a terminal that was killed from a client that meant to go.
    ...(detached && { env_vars: [...VARIABLES, LAUNCH_ID] }),
    // Unless it is required, a later conversation starts its server only at the first tool call.
    required: true,
  })
  const variables = Object.entries(env).map(([key, value]) => [`env.${key}`, value])
  // JSON's strings and lists are valid TOML.
  const entry = [...keys, ...variables].flatMap(([key, value]) => [
    '-c',
    `mcp_servers.${SERVER_NAME}.${key}=${JSON.stringify(value)}`,
  ])
  if (instructions) entry.push('-c', `developer_instructions=${asTomlWord(instructions.text)}`)
  // Once a newer version exists, it would wait at the offer to update.
  const unasked = detached ? ['-c', 'check_for_update_on_startup=false'] : []
  const args = [...entry, ...unasked]
  if (process.platform === 'win32' || own.some((arg) => HEADLESS.includes(arg))) return { args }
  const obstacle = needsOneProcess(own)?.split('=')[0]
  if (obstacle) {
    warn(
      `with ${obstacle}, Codex runs without its app-server, so it can be rung only by typing, and has no state. Put that setting in its config.toml to have both.`,
    )
    return { args }
  }
  const file = `codex-${randomBytes(6).toString('hex')}`
  const inHome = join(home, 'companions', file)
  const socket = fitsSocket(inHome) ? inHome : join(tmpdir(), file)
  const address = `unix://${socket}`
  // Without -C, Codex would not ask whether the folder is trusted.
  const clientArgs = ['--remote', address, '-C', project, ...unasked]
  return { args, companion: { socket, args: ['app-server', '--listen', address, ...entry], clientArgs } }
}

export const relaunch: Relaunch = {
  resume: (id) => ['resume', id],
  prompt: (text) => ['--', text],
  switches:
    /^--(all|approve-for-me|dangerously-[\w-]+|full-auto|last|no-alt-screen|no-daemon|oss|search|strict-config|worktree|yolo)$/,
  lists: /^(-i|--image)$/,
  once: /^(-i|--(all|image|last|worktree))$/,
  // A thread that is resumed has the model that it last used.
  onResume: (words) => (/^(-m|--model)(=|$)/.test(words[0] ?? '') ? [] : words),
  model: {
    option: /^(-m|--model)$/,
    lastUse: async (id, env) => (await import('./model.ts')).lastModel(id, env),
  },
  worktrees: { option: /^--worktree$/, folder: /\/worktrees\// },
  places: /^CODEX_HOME$/,
  logins: /^(OPENAI_\w+|CODEX_API_KEY)$/,
}
