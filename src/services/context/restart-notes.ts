import * as z from 'zod'
import { formatOf, SharedJson } from '#store/disk/shared-json.ts'
import { asOwner, isRunning } from '#store/liveness.ts'
import { isThisProcess, ownerSchema } from '#store/process.ts'
import type { Context } from './context.ts'

const schema = z.object({ processes: z.array(ownerSchema.extend({ title: z.string() })) })

function notes({ settings }: Context): SharedJson<z.infer<typeof schema>> {
  return new SharedJson(
    settings.home,
    'restart.json',
    formatOf(schema, { processes: [] }, { disposable: true }),
  )
}

/** Notes that this process has lost a part of its code. The note lasts as long as the process. */
export function noteRestartNeeded(context: Context, title: string): Promise<void> {
  const { home } = context.settings
  return notes(context).modify(({ processes }) =>
    processes.some(isThisProcess)
      ? undefined
      : { processes: [...processes.filter((one) => isRunning(home, one)), { ...asOwner(home), title }] },
  )
}

/** A sentence for each running process that has. */
export function restartsNeeded(context: Context): string[] {
  return notes(context)
    .read()
    .processes.filter((one) => isRunning(context.settings.home, one))
    .map(({ title, pid }) => `${title} (process ${pid}) needs a restart: its program files have changed.`)
}
