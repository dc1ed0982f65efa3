import { existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import type { Environment } from '#config/settings.ts'
import { SERVER_NAME } from '../client.ts'
import { type LoadedSettings, loadedSettings, userFile, valuesOf } from './settings.ts'

// The plugin in `.claude-plugin/` is a third way to give a session the server and the hooks, beside `start` and
// `setup`. Claude Code would run them all, so the plugin gives way to the other two.

/** What the client calls the plugin's server. */
export const PLUGIN_SERVER: string = `plugin:${SERVER_NAME}:${SERVER_NAME}`

/** A plugin's ids that are turned on: one for each marketplace that it was installed from. */
export function enabledPlugins(
  env: Environment,
  project: string,
  args: readonly string[] = [],
  name: string = SERVER_NAME,
): string[] {
  const lastWins = loadedSettings(env, project, args).reverse()
  const all: Record<string, unknown> = Object.assign({}, ...lastWins.map((one) => one.enabledPlugins))
  return Object.keys(all).filter((id) => id.startsWith(`${name}@`) && all[id] === true)
}

/** A file that cannot be read gives the client no server either. */
function jsonIn(path: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(readFileSync(path, 'utf8').trimStart()))
  } catch {
    return {}
  }
}

function hasEntry(holder: unknown): boolean {
  return Object.hasOwn(Object(Object(holder).mcpServers), SERVER_NAME)
}

function namesServer(list: unknown): boolean {
  return Array.isArray(list) && list.includes(SERVER_NAME)
}

function isOnCommandLine(args: readonly string[]): boolean {
  // `ps` cuts an argument at its spaces, so JSON is looked for in the whole line.
  const inline = new RegExp(String.raw`--mcp-config[= ].*"${SERVER_NAME}"\s*:\s*\{`, 's')
  return (
    inline.test(args.join(' ')) ||
    valuesOf('--mcp-config', args).some((value) => existsSync(value) && hasEntry(jsonIn(value)))
  )
}

/** The client reads the `.mcp.json` of each folder above its own too. */
function sharedFile(folder: string): string | undefined {
  const path = join(folder, '.mcp.json')
  if (hasEntry(jsonIn(path))) return path
  return dirname(folder) === folder ? undefined : sharedFile(dirname(folder))
}

/** Where a session with those arguments gets the server from, other than the plugin. */
export function otherServer(env: Environment, project: string, args: readonly string[]): string | undefined {
  if (isOnCommandLine(args)) return 'its command line'
  const user = jsonIn(userFile(env))
  const here = Object(Object(user.projects)[project])
  if (namesServer(here.disabledMcpServers)) return undefined
  if (hasEntry(user) || hasEntry(here)) return userFile(env)
  const answers: Partial<LoadedSettings>[] = [here, ...loadedSettings(env, project, args)]
  const isDeclined = answers.some((one) => namesServer(one.disabledMcpjsonServers))
  return isDeclined ? undefined : sharedFile(project)
}
