import { realpathSync } from 'node:fs'
import { sep } from 'node:path'
import { nameFromFolder } from '#core/names.ts'
import { digest } from '#core/secret.ts'
import type { Context } from '#services/context/context.ts'
import { mountSource } from '#store/mount-source.ts'

function real(path: string): string {
  try {
    return realpathSync(path)
  } catch {
    return path
  }
}

export interface Folder {
  readonly path: string
  /** What is mounted at that path, where a container or a sandbox put it there. */
  readonly source: string | undefined
}

export function folderAt(path: string): Folder {
  return { path, source: mountSource(real(path)) }
}

/** `backend`, `clinic-backend`, `work-clinic-backend`, and last one that no other folder can have. */
function namesFor({ path, source }: Folder): string[] {
  const parts = path.split(sep).filter(Boolean)
  const [own = '', ...longer] = [1, 2, 3].map((count) => nameFromFolder(parts.slice(-count).join('-')))
  const origin = source?.split(sep).findLast((part) => part !== parts.at(-1))
  const mounted = origin ? [nameFromFolder(`${origin}-${own}`)] : []
  const unique = `${own.slice(0, 50)}-${digest(`${source ?? ''}${real(path)}`, 6)}`
  return [...new Set([own, ...mounted, ...longer, unique])]
}

/** Whether a name has been used in this folder, in another or on another machine, or in none. */
export function useOf({ agents }: Context, name: string, folder: Folder): 'here' | 'elsewhere' | 'none' {
  const info = agents.info(name)
  const home = info.folder ?? info.project
  if (agents.remoteMachine(name)) return 'elsewhere'
  if (home === undefined || (info.madeUp && !agents.has(name))) return 'none'
  // A sandbox mounts a folder onto itself, so a source on one side only is no sign of another folder.
  if (info.source && folder.source && info.source !== folder.source) return 'elsewhere'
  return real(home) === real(folder.path) ? 'here' : 'elsewhere'
}

/** The name of the agent in a folder that nobody named. Once a folder has had a name, no other gets it. */
export function folderName(context: Context, folder: Folder): string {
  const names = namesFor(folder)
  const uses = names.map((name) => useOf(context, name, folder))
  return names[uses.includes('here') ? uses.indexOf('here') : uses.indexOf('none')] ?? names.at(-1) ?? ''
}
