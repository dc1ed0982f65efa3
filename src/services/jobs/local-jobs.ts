import * as z from 'zod'
import type { Context } from '#services/context/context.ts'
import { SharedJson } from '#store/disk/shared-json.ts'
import { isAlive, ownerSchema, THIS_PROCESS } from '#store/process.ts'

const schema = z.object({ owners: z.record(z.string(), ownerSchema) })

/**
 * Runs `work` while no other call has the same key, in any process. Undefined if one has. A key is free
 * again when its process dies, so `work` must first look in the journal to see if it has been done.
 */
export async function exclusively<T>(
  context: Context,
  key: string,
  work: () => Promise<T>,
): Promise<T | undefined> {
  const file = new SharedJson(context.settings.home, 'underway.json', {
    version: 1,
    schema,
    empty: { owners: {} },
  })
  const mine = await file.update(({ owners }) => {
    const live = Object.fromEntries(Object.entries(owners).filter(([, owner]) => isAlive(owner)))
    return key in live
      ? { result: false }
      : { next: { owners: { ...live, [key]: THIS_PROCESS } }, result: true }
  })
  if (!mine) return undefined
  try {
    return await (context.fleet ? context.fleet.jobs.exclusively(key, work) : work())
  } finally {
    await file.update(({ owners: { [key]: _, ...owners } }) => ({ next: { owners }, result: undefined }))
  }
}
