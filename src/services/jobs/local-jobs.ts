import { join } from 'node:path'
import * as z from 'zod'
import type { Context } from '#services/context/context.ts'
import type { Feed, Jobs } from '#services/context/jobs.ts'
import { listFolder, remove } from '#store/disk/files.ts'
import { formatOf, SharedJson } from '#store/disk/shared-json.ts'
import { asOwner, isRunning } from '#store/liveness.ts'
import { ownerSchema } from '#store/process.ts'
import { LocalLease } from './lease.ts'

const schema = z.object({ owners: z.record(z.string(), ownerSchema) })

/** Jobs shared out among the processes of one state folder. */
export function localJobs(context: Context, feed: Feed): Jobs {
  const { home } = context.settings
  const underWay = new SharedJson(home, 'underway.json', formatOf(schema, { owners: {} }))
  async function exclusively<T>(key: string, work: () => Promise<T>): Promise<T | undefined> {
    const isMine = await underWay.update(({ owners }) => {
      const live = Object.fromEntries(Object.entries(owners).filter(([, owner]) => isRunning(home, owner)))
      if (key in live) return { result: false }
      return { next: { owners: { ...live, [key]: asOwner(home) } }, result: true }
    })
    if (!isMine) return undefined
    return work().finally(() => underWay.modify(({ owners: { [key]: _, ...owners } }) => ({ owners })))
  }
  return {
    feed,
    lease: (terms) => new LocalLease(context, terms),
    async forget(prefix, kept) {
      const folder = join(home, 'observers')
      for (const file of listFolder(folder))
        if (file.startsWith(prefix) && !kept.includes(file.replace(/\.json$/, ''))) remove(join(folder, file))
    },
    exclusively,
    exclusivelyHere: exclusively,
  }
}
