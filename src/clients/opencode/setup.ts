import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { valueAt, withValue } from '#config/jsonc-edit.ts'
import { type Environment, variable } from '#config/settings.ts'
import { withPlace } from '#config/user-file.ts'
import {
  SERVER_NAME,
  type ServerCommand,
  type SettingsRequest,
  type Wiring,
  type WiringRequest,
} from '../client.ts'

/** `scripts/build.js` writes it beside the entry. */
const PLUGIN_FILE = 'agent-hq-opencode.js'
const TOOLS = `${SERVER_NAME}_*`
const FOR_ONE_LAUNCH = 'OPENCODE_CONFIG_CONTENT'

export const PROJECT_FILE = 'opencode.json'

export function userFile(env: Environment): string {
  const file = join(variable(env, 'XDG_CONFIG_HOME') ?? join(homedir(), '.config'), 'opencode', PROJECT_FILE)
  return !existsSync(file) && existsSync(`${file}c`) ? `${file}c` : file
}

function withPlugin(text: string, { args: [entry = ''] }: ServerCommand, isWanted: boolean): string {
  const before = [valueAt(text, ['plugin']) ?? []].flat()
  const ours = pathToFileURL(join(dirname(entry), PLUGIN_FILE)).href
  const theirs = before.filter((plugin) => !String(plugin).endsWith(`/${PLUGIN_FILE}`))
  if (isWanted ? before.includes(ours) : theirs.length === before.length) return text
  const plugins = isWanted ? [...theirs, ours] : theirs
  return withValue(text, ['plugin'], plugins.length > 0 ? plugins : undefined)
}

function withPermission(text: string, isAllowed: boolean): string {
  const rules = valueAt(text, ['permission'])
  // One word stands for a rule about every tool.
  if (typeof rules === 'string')
    return isAllowed ? withValue(text, ['permission'], { '*': rules, [TOOLS]: 'allow' }) : text
  if (isAllowed) return withValue(text, ['permission', TOOLS], 'allow')
  if (Object(rules)[TOOLS] !== 'allow') return text
  return withValue(
    text,
    Object.keys(Object(rules)).length > 1 ? ['permission', TOOLS] : ['permission'],
    undefined,
  )
}

export function editSettings(text: string, { server, hooks, allowTools }: SettingsRequest): string {
  const edited = withPlugin(text, server, hooks)
  return allowTools === undefined ? edited : withPermission(edited, allowTools)
}

export function wireLaunch({ server, hooks, env, instructions }: WiringRequest): Wiring {
  const own = variable(env, FOR_ONE_LAUNCH) ?? '{}'
  const entry = {
    type: 'local',
    command: [server.command, ...server.args],
    environment: server.env,
    enabled: true,
  }
  const content = withPlace(FOR_ONE_LAUNCH, own, () => {
    const wired = editSettings(withValue(own, ['mcp', SERVER_NAME], entry), {
      server,
      hooks,
      allowTools: true,
    })
    const files = [valueAt(own, ['instructions']) ?? [], instructions?.file ?? []].flat()
    return instructions ? withValue(wired, ['instructions'], files) : wired
  })
  return { args: [], env: { [FOR_ONE_LAUNCH]: content } }
}
