import * as z from 'zod'
import { transcriptOf } from '../clients/claude-session.ts'
import { hasTeam } from '../config/registry.ts'
import { paragraphs } from '../core/frame.ts'
import { HUMAN } from '../core/names.ts'
import { Fault, orThrow } from '../core/refusal.ts'
import { oneLine, plural } from '../core/text.ts'
import { memberFor, wholeRegistry } from '../office/directory.ts'
import { objectionsTo } from '../office/overview.ts'
import { post } from '../office/send.ts'
import { sentLine } from '../office/sent-line.ts'
import { oneAt } from './addresses.ts'
import { liveClaims } from './claim-state.ts'
import { passClaims } from './claims.ts'
import { writeDocument } from './documents.ts'
import { type Actor, type Outcome, operation, orUndo } from './operation.ts'
import { allTasks, changeTask, isOpen } from './task-state.ts'
import { describeTree } from './working-tree.ts'

const words = z.string().max(100_000)

const schema = z.object({
  to: z.string().describe('Agent or role:x'),
  summary: words.min(1),
  decisions: words.optional(),
  blockers: words.optional(),
  next_steps: words.optional(),
})

/** Passes on `author`'s work. The actor is the author, or the human acting for one that can no longer write. */
export async function handOver(actor: Actor, author: string, args: z.infer<typeof schema>): Promise<Outcome> {
  const { office, name, env } = actor
  const to = oneAt({ ...actor, name: author }, args.to)
  if (to === author || to === HUMAN)
    throw new Fault('invalid_argument', 'a handoff goes to another agent. Name one.')
  const machine = memberFor(office, author)?.machine
  if (machine) throw new Fault('not_allowed', `${author}'s working tree is on ${machine}. Run this there.`)
  orThrow(objectionsTo(office, name)(to))
  const { project, claude } = office.profiles.read(author)
  const held = liveClaims(office).filter(({ holder }) => holder === author)
  // An agent without the toolset could not finish them, so they would be worse off.
  const open = hasTeam(wholeRegistry(office), to)
    ? allTasks(office).filter((task) => task.owner === author && isOpen(task))
    : []
  const sections = Object.entries({
    Summary: args.summary,
    Decisions: args.decisions,
    Blockers: args.blockers,
    'Next steps': args.next_steps,
    'Claims that come with it': held.map(({ pattern }) => pattern).join('\n'),
    'Tasks that come with it': open
      .map(({ id, title, assigner }) => `${id}, from ${assigner}: ${title}`)
      .join('\n'),
    Transcript: (claude && transcriptOf(claude)) ?? 'None is known for this client.',
  })
  const packet = paragraphs(
    `# Handoff from ${author} to ${to}`,
    ...sections.map(([title, text]) => text && `## ${title}\n\n${text}`),
    ...(office.settings.behindGateway ? [] : await describeTree(project ?? actor.folder, env)),
  )
  const document = await writeDocument(
    actor,
    `handoffs/${author.slice(0, 50)}-${office.now().toString(36)}`,
    packet,
    undefined,
  )
  const text =
    `${author} hands its work to you${held.length > 0 ? `, with ${plural(held.length, 'claim')}` : ''}: ${oneLine(args.summary).slice(0, 300)}\n\n` +
    `The packet is the document ${document.name}. Read it with the documents tool, or: agent-hq documents get ${document.name}`
  const sent = await orUndo(post(office, { from: name, to, text, details: { kind: 'handoff' } }), () =>
    writeDocument(actor, document.name, undefined, document.number),
  )
  for (const { id } of open) await changeTask(office, id, () => ({ owner: to }))
  const claims = await passClaims(office, author, to)
  return {
    text: `handed to ${to} as ${document.name}, with ${plural(claims.length, 'claim')} and ${plural(open.length, 'task')}. ${sentLine(sent)}`,
    data: { to, document: document.name, id: sent.message.id, claims, tasks: open.map(({ id }) => id) },
  }
}

export const handoff = operation(
  {
    name: 'handoff',
    description:
      'Pass your work to another agent. Your branch, commit, diff and transcript path are added, and your claims and open tasks go along.',
    positional: ['to'],
    schema,
  },
  (args, actor) => handOver(actor, actor.name, args),
)
