import type { Update } from 'grammy/types'
import * as z from 'zod'
import { messageSchema } from '#core/messages/message.ts'
import { placeSchema } from '#core/messages/place.ts'
import type { Context } from '#services/context/context.ts'
import type { Lease } from '#services/context/jobs.ts'
import { observer, type Progress } from '#services/jobs/observer.ts'
import { holdSchema } from './pace.ts'

export { holdLeft } from './pace.ts'

/** How much of a long message has been posted. */
const partWaySchema = z.object({ id: z.string(), offset: z.number() })

/** Older releases read and rewrite these too, and drop the keys that they do not know. */
const notesSchema = z.object({
  /** Names one leader's time in the lead. */
  term: z.string().optional(),
  /** Something waits in the queue. */
  isBehind: z.boolean().optional(),
  /** Only an older release writes it. */
  partWay: partWaySchema.optional(),
  postedAt: z.array(z.number()),
  /** Only an older release obeys it. */
  hold: holdSchema.optional(),
  /** The configured group became a supergroup with another id. */
  moved: z.object({ from: z.number(), to: z.number() }).optional(),
  problem: z.string().optional(),
  /** Forum topics, by `<chat> <pair>`. */
  topics: z.record(z.string(), z.number()).optional(),
  /** The latest posts that can be answered, and the item that each shows. */
  asked: z
    .array(z.object({ id: z.string(), chat: z.number(), post: z.number(), buttons: z.boolean() }))
    .optional(),
})

export type MirrorNotes = z.infer<typeof notesSchema>

/** The mirror's saved state, shared by whichever agents take turns at it. */
export function mirrorLease(context: Context, rank?: number): Lease<Progress<MirrorNotes>> {
  return observer(context, {
    name: 'telegram',
    notes: notesSchema,
    firstNotes: { postedAt: [] },
    rank,
    isBehind: ({ isBehind }) => isBehind === true,
  })
}

const positionSchema = z.record(z.string(), z.number())

/** A place, or the pair whose topic in that chat is meant. */
const targetSchema = placeSchema.extend({ topic: z.string().optional() })

const postSchema = z.object({
  /** These three find its entry in the journal. */
  key: z.string(),
  type: z.string(),
  ts: z.string(),
  to: targetSchema,
  /** It has been answered, or has passed, while it waited. */
  isSettled: z.boolean().optional(),
  /** For a held text, the code of the lock that it tells of too. */
  lock: z.string().optional(),
  /** How much of a long text has been posted. */
  offset: z.number().optional(),
  /** Only its beginning is posted, and the whole text is its first file. */
  isAbridged: z.boolean().optional(),
  /** What became of the file with all of a long prompt, which goes first. */
  whole: z.enum(['sent', 'failed']).optional(),
  /** Set once the text is out. */
  filesSent: z.number().optional(),
})

const turnSchema = z.object({
  /** The human's message. */
  id: z.string(),
  agent: z.string(),
  place: placeSchema,
  at: z.number(),
  readAt: z.number().optional(),
  /** When it got an answer, or a notice that it would get none. */
  endedAt: z.number().optional(),
})

const queueSchema = z.object({
  /** How far the journal has been taken into the queue. */
  through: positionSchema.optional(),
  /** What waits for the human. */
  posts: z.array(postSchema),
  /** Where the talk between agents that waits begins. */
  talk: z.object({ position: positionSchema, partWay: partWaySchema.optional() }).optional(),
  turns: z.array(turnSchema),
  edits: z.object({ settled: z.array(z.string()), redacted: z.array(messageSchema) }),
  hold: holdSchema.optional(),
  /** The group's topics cannot be made. */
  lacksTopics: z.boolean().optional(),
})

export type Target = z.infer<typeof targetSchema>
export type SavedPost = z.infer<typeof postSchema>
export type ChatTurn = z.infer<typeof turnSchema>
export type QueueState = z.infer<typeof queueSchema>

/** The mirror's queue, where no older release rewrites it. Only the mirror's leader asks for it. */
export function queueLease(context: Context): Lease<QueueState> {
  return context.jobs.lease<QueueState>({
    name: 'telegram-queue',
    schema: queueSchema,
    first: () => ({ posts: [], turns: [], edits: { settled: [], redacted: [] } }),
    joined: (state) => ({ ...state, through: undefined, talk: undefined }),
    hasWork: () => false,
    // The mirror's lease has decided who leads, so the latest to ask always gets this one.
    get rank(): number {
      return context.now()
    },
  })
}

const pollSchema = z.object({
  /** Stored and not yet acted on. */
  updates: z.array(z.custom<Update>((update) => typeof (update as Update | null)?.update_id === 'number')),
  /** What the next poll confirms, and to which bot. */
  confirm: z.object({ bot: z.number(), offset: z.number() }).optional(),
  hold: holdSchema.optional(),
  conflicts: z.number().optional(),
  problem: z.string().optional(),
})

export type PollState = z.infer<typeof pollSchema>

/** Pairing takes it from whoever polls, for as long as it waits for its code. */
export function pollLease(context: Context, as: 'poller' | 'pairing' = 'poller'): Lease<PollState> {
  return context.jobs.lease({
    name: 'telegram-updates',
    schema: pollSchema,
    first: () => ({ updates: [] }),
    hasWork: () => true,
    // An older release does not note where a message was written, so private talk would pass for the group's.
    rank: as === 'pairing' ? 2 : 1,
    durable: true,
    mustNotOverlap: true,
  })
}
