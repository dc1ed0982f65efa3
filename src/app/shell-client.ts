import { dirname } from 'node:path'
import { ConfigFile, filesOf } from '#clients/common/config-file.ts'
import { ancestors } from '#clients/common/processes.ts'
import { CLIENTS } from '#clients/list.ts'
import { clientSession } from '#clients/shell.ts'
import type { Environment } from '#config/settings.ts'
import { canonicalName, nameProblem } from '#core/names.ts'
import type { ShellClient } from '#services/context/context.ts'

/** What the client whose shell this is can tell of its agent. */
export function shellClient(env: Environment, folder: string): ShellClient | undefined {
  const { client: id } = clientSession(env)
  const client = CLIENTS.find((one) => one.id === id)
  return (
    client && {
      id: client.id,
      folder,
      ancestors,
      configuredName() {
        const configuration = client.configuration(env)
        const folders = [folder]
        for (let up = dirname(folder); !folders.includes(up); up = dirname(up)) folders.unshift(up)
        const files = new Set(folders.flatMap((one) => filesOf(configuration, one)))
        try {
          const name = [...files].map((path) => new ConfigFile(path, configuration).entry()).findLast(Boolean)
            ?.env?.AGENT_HQ_NAME
          return typeof name === 'string' && !nameProblem(canonicalName(name))
            ? canonicalName(name)
            : undefined
        } catch {
          // `doctor` explains a file that cannot be read.
          return undefined
        }
      },
    }
  )
}
