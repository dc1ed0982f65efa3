import * as z from 'zod'
import { withinDepth } from '../json-limits.ts'
import { MAX_JSON_DEPTH } from '../limits.ts'

export const kindSchema = z.enum(['message', 'request', 'status', 'handoff', 'done'])
export const prioritySchema = z.enum(['low', 'normal', 'urgent'])

export type Priority = z.infer<typeof prioritySchema>

/** What the team toolset adds to a message. An agent without the toolset is shown it all the same. */
export const teamFields = {
  kind: kindSchema.optional(),
  priority: prioritySchema.optional(),
  labels: z.array(z.string()).optional(),
  // Earlier releases stored any depth, and whatever shows a message must be able to recurse through it.
  data: z
    .unknown()
    .overwrite((data) => withinDepth(MAX_JSON_DEPTH, data))
    .optional(),
  files: z.array(z.string()).optional(),
  /** The first message of the chain of replies that this is in. */
  thread: z.string().optional(),
  /** The room in whose post the recipient was mentioned. */
  room: z.string().optional(),
  /** It went to a copy of the recipient, and never to its mailbox. */
  toCopy: z.literal(true).optional(),
}

export type TeamDetails = z.infer<z.ZodObject<typeof teamFields>>

export function isRoom(address: string): boolean {
  return address.startsWith('#')
}

/** The details in words, a line each. */
export function detailLines({ kind, priority, labels, data, files, room, toCopy }: TeamDetails): string[] {
  const lines = [
    room && `mentioned in: ${room}`,
    toCopy && 'asked of a copy',
    kind && `kind: ${kind}`,
    priority && `priority: ${priority}`,
    labels && `labels: ${labels.join(', ')}`,
    files && `files: ${files.join(', ')}`,
    data !== undefined && `data: ${JSON.stringify(data)}`,
  ]
  return lines.filter((line) => typeof line === 'string')
}
