import * as z from 'zod'
import type { Context } from '#services/context/context.ts'
import { formatOf, type SharedFormat } from '#store/disk/shared-json.ts'

const claimSchema = z.object({
  scope: z.string(),
  pattern: z.string(),
  /** How many of the pattern's first segments were names on disk. Left out where they hold no glob character. */
  literalSegments: z.number().optional(),
  holder: z.string(),
  reason: z.string().optional(),
  until: z.number(),
})

export type Claim = z.infer<typeof claimSchema>

interface Claims {
  readonly claims: Claim[]
}

const FORMAT: SharedFormat<Claims> = formatOf(
  z.object({ claims: z.array(claimSchema) }),
  { claims: [] },
  { rebuild: () => ({ claims: [] }) },
)

export function liveClaims(context: Context): Claim[] {
  return context.team
    .claims(undefined, FORMAT)
    .flatMap((shared) => shared.read().claims)
    .filter(({ until }) => until > context.now())
}

/** Changes the claims that have not expired, atomically within a scope, and returns them as they were. */
export async function changeClaims(
  context: Context,
  scope: string | undefined,
  next: (claims: Claim[]) => Claim[],
): Promise<Claim[]> {
  const before = context.team.claims(scope, FORMAT).map((shared) =>
    shared.update((stored) => {
      const claims = stored.claims.filter(({ until }) => until > context.now())
      return { next: { claims: next(claims) }, result: claims }
    }),
  )
  return (await Promise.all(before)).flat()
}
