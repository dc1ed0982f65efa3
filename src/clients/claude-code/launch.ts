import { join } from 'node:path'
import type { Environment } from '#config/settings.ts'
import { explain } from '#core/refusal.ts'
import { writeAtomically } from '#store/disk/files.ts'
import type { Relaunch } from '../client.ts'
import { SERVER_NAME, type VariablesIn, type WiringRequest } from '../client.ts'
import { unlessChosenSince } from './choices.ts'
import { HOOK_TOOL, hookSettings } from './hooks.ts'
import { tokenMark } from './login.ts'
import { enabledPlugins } from './plugin.ts'
import { readRules } from './read-rule.ts'
import { hasHookTo, loadedSettings, refusesByFlag, refusingFile } from './settings.ts'
import { asStatusLine, CAN_RELAY, withRelay } from './status-line.ts'
import { unusedTelegramPlugins } from './telegram-plugin.ts'

/** Settings that follow the user, not one agent or one state folder. */
const CARRIED = /^(TELEGRAM_BOT_TOKEN|AGENT_HQ_(GROUP_ID|TELEGRAM_\w+|NATS_\w+|COOLDOWN_MS|DOORBELL))$/

/** The launch's entry replaces Claude Code's lasting one. A project's file may be anyone's, so it is only reported. */
export function carriedVariables(
  variablesIn: VariablesIn,
  warn: (problem: string) => void,
): Record<string, string> {
  const carried = (file: 'user' | 'project'): [string, string][] =>
    Object.entries(variablesIn(file))
      .map(([key, value]): [string, string] => [key, String(value)])
      .filter(([key, value]) => CARRIED.test(key) && !value.includes('${'))
  try {
    const left = carried('project')
      .map(([key]) => key)
      .join(' and ')
    if (left)
      warn(
        `start does not use .mcp.json, so ${left} there will not apply. Export them, or run claude yourself.`,
      )
    return Object.fromEntries(carried('user'))
  } catch (error) {
    warn(explain(error).text)
    return {}
  }
}

/**
 * Adds the hooks and the status line, and turns an installed plugin off for this launch. Of two `--settings` the client
 * takes only the last, so beside the user's own the hooks go in as a plugin, and the installed one stands by.
 */
function settingsArguments({ args, hooks, home, env, project, detached }: WiringRequest): string[] {
  const wanted = hooks && !hasHookTo(HOOK_TOOL, env, project, args) ? { hooks: hookSettings() } : undefined
  if (!args.some((arg) => /^--settings(=|$)/.test(arg))) {
    const unwanted = [
      ...enabledPlugins(env, project, args),
      ...(detached ? unusedTelegramPlugins(env, project, args) : []),
    ]
    const off = unwanted.map((id) => [id, false])
    const own = loadedSettings(env, project, args).find(
      ({ statusLine }) => statusLine !== undefined,
    )?.statusLine
    const statusLine = hooks && CAN_RELAY ? withRelay(asStatusLine(own), home) : undefined
    const settings = {
      ...wanted,
      ...(statusLine && statusLine.command !== asStatusLine(own)?.command && { statusLine }),
      ...(off.length > 0 && { enabledPlugins: Object.fromEntries(off) }),
    }
    return Object.keys(settings).length > 0 ? [`--settings=${JSON.stringify(settings)}`] : []
  }
  if (!wanted) return []
  const plugin = join(home, 'claude-hooks')
  writeAtomically(join(plugin, '.claude-plugin', 'plugin.json'), JSON.stringify({ name: 'agent-hq-hooks' }))
  writeAtomically(join(plugin, 'hooks', 'hooks.json'), JSON.stringify(wanted))
  return [`--plugin-dir=${plugin}`]
}

/** The client takes one addition to its system prompt, and refuses to start with two. */
function instructionsArguments({ instructions, args, warn }: WiringRequest): string[] {
  if (!instructions) return []
  if (!args.some((arg) => /^--append-system-prompt(-file)?(=|$)/.test(arg)))
    return [`--append-system-prompt-file=${instructions.file}`]
  warn(
    'its arguments have --append-system-prompt, so its instructions file is left out. Keep one of the two.',
  )
  return []
}

export function wireLaunch(request: WiringRequest): { args: string[]; env: Environment } {
  const env = { ...request.server.env, ...tokenMark(request.env) }
  // The server cannot see this flag, so the ways that it rules out are taken away here.
  if (refusesByFlag(request.args))
    env.AGENT_HQ_DOORBELL = env.AGENT_HQ_DOORBELL?.includes('desktop') ? 'desktop' : 'off'
  // Each of these takes a list. Written with "=", it cannot swallow the user's prompt.
  const args = [
    `--mcp-config=${JSON.stringify({ mcpServers: { [SERVER_NAME]: { ...request.server, env } } })}`,
    `--allowedTools=mcp__${SERVER_NAME}`,
    ...readRules(request.home).map((rule) => `--allowedTools=${rule}`),
    ...settingsArguments(request),
    ...instructionsArguments(request),
    ...(request.channel ? [`--dangerously-load-development-channels=server:${SERVER_NAME}`] : []),
  ]
  return { args, env }
}

export const relaunch: Relaunch = {
  resume: (id) => ['--resume', id],
  prompt: (text) => ['--', text],
  switches:
    /^(-[cp]|--(allow-(account-switch|dangerously-skip-permissions)|ax-screen-reader|bare|brief|(no-)?chrome|continue|dangerously-skip-permissions|disable-slash-commands|exclude-dynamic-system-prompt-sections|fork-session|ide|no-session-persistence|print|restricted|safe-mode|strict-mcp-config|tmux|verbose))$/,
  lists:
    /^--(add-dir|(dis)?allowed(Tools|-tools)|betas|(dangerously-load-development-)?channels|file|mcp-config|tools)$/,
  once: /^(-[cpr]|--(continue|fork-session|from-pr|print|resume|session-id|teleport|tmux))$/,
  // It sends a first prompt to the model without waiting for a server that is slow to start.
  carriesOnByRing: (args, env, project) => !refusesByFlag(args) && !refusingFile(env, project),
  onResume: unlessChosenSince,
  model: { option: /^--model$/, lastUse: async (id, env) => (await import('./model.ts')).lastModel(id, env) },
  worktrees: { option: /^(-w|--worktree)$/, folder: /\/\.claude\/worktrees\// },
  latest: /^(-c|--continue)$/,
  places: /^CLAUDE_CONFIG_DIR$/,
  logins: /^(ANTHROPIC_\w+|CLAUDE_CODE_(OAUTH_TOKEN|USE_\w+))$/,
  insteadOfKeychain:
    /^(ANTHROPIC_(API_KEY|AUTH_TOKEN)|CLAUDE_CODE_(OAUTH_TOKEN|USE_(BEDROCK|VERTEX|FOUNDRY)))$/,
}
