import { createHash } from 'node:crypto'
import * as z from 'zod'
import type { Context } from '#services/context/context.ts'
import { type Shared, type SharedFormat, SharedJson } from '#store/disk/shared-json.ts'

const claimSchema = z.object({
  scope: z.string(),
  pattern: z.string(),
  holder: z.string(),
  reason: z.string().optional(),
  until: z.number(),
})

export type Claim = z.infer<typeof claimSchema>

interface Claims {
  readonly claims: Claim[]
}

const FORMAT: SharedFormat<Claims> = {
  version: 1,
  schema: z.object({ claims: z.array(claimSchema) }),
  empty: { claims: [] },
  rebuild: () => ({ claims: [] }),
}

/** One machine keeps all its claims together. A fleet keeps each repository's apart, so that no key is everyone's. */
function shelves({ fleet, settings }: Context, scope?: string): Shared<Claims>[] {
  if (!fleet) return [new SharedJson(settings.home, 'team/claims.json', FORMAT)]
  const names =
    scope === undefined
      ? fleet.team.names('claims')
      : [createHash('sha256').update(scope).digest('hex').slice(0, 16)]
  return names.map((name) => fleet.team.shared('claims', name, FORMAT))
}

export function liveClaims(context: Context): Claim[] {
  return shelves(context)
    .flatMap((shelf) => shelf.read().claims)
    .filter(({ until }) => until > context.now())
}

/** Changes the claims that have not expired, atomically within a scope, and returns them as they were. */
export async function changeClaims(
  context: Context,
  scope: string | undefined,
  next: (claims: Claim[]) => Claim[],
): Promise<Claim[]> {
  const before = shelves(context, scope).map((shelf) =>
    shelf.update((stored) => {
      const claims = stored.claims.filter(({ until }) => until > context.now())
      return { next: { claims: next(claims) }, result: claims }
    }),
  )
  return (await Promise.all(before)).flat()
}
