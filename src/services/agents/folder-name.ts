import { realpathSync } from 'node:fs'
import { sep } from 'node:path'
import { nameFromFolder } from '#core/names.ts'
import { digest } from '#core/secret.ts'
import type { Context } from '#services/context/context.ts'

function real(path: string): string {
  try {
    return realpathSync(path)
  } catch {
    return path
  }
}

/** `backend`, `clinic-backend`, `work-clinic-backend`, and last one that no other folder can have. */
function namesFor(folder: string): string[] {
  const parts = folder.split(sep).filter(Boolean)
  const telling = [1, 2, 3].map((count) => nameFromFolder(parts.slice(-count).join('-')))
  return [...new Set([...telling, `${telling[0]?.slice(0, 50)}-${digest(real(folder), 6)}`])]
}

/** Whether a name has been used in this folder, in another or on another machine, or in none. */
export function useOf({ agents }: Context, name: string, folder: string): 'here' | 'elsewhere' | 'none' {
  const info = agents.info(name)
  const home = info.folder ?? info.project
  if (agents.remoteMachine(name)) return 'elsewhere'
  if (home === undefined || (info.madeUp && !agents.has(name))) return 'none'
  return real(home) === real(folder) ? 'here' : 'elsewhere'
}

/** The name of the agent in a folder that nobody named. Once a folder has had a name, no other gets it. */
export function folderName(context: Context, folder: string): string {
  const names = namesFor(folder)
  const uses = names.map((name) => useOf(context, name, folder))
  return names[uses.includes('here') ? uses.indexOf('here') : uses.indexOf('none')] ?? names.at(-1) ?? ''
}
