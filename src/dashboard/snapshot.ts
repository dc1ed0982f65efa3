import { explain, refusalLine } from '#core/refusal.ts'
import { unmatchedNames } from '#services/agents/unmatched-names.ts'
import type { Context } from '#services/context/context.ts'
import type { TrackedMessage } from '#services/history/lookup.ts'
import type { MessageIndex, PairTraffic } from '#services/history/message-index.ts'
import { openQuestions } from '#services/human/answers.ts'
import { type HeldView, viewHeld } from '#services/human/held.ts'
import { type AgentView, type Overview, overview, viewAgents } from '#services/human/overview.ts'
import { type Claim, liveClaims } from '#team/claims/claim-state.ts'
import { liveDocuments } from '#team/documents.ts'
import { allRooms, type Room } from '#team/rooms/room-state.ts'
import { allTasks, isOpen, type Task } from '#team/tasks/task-state.ts'

const MOST_QUESTIONS = 50

interface Span {
  readonly at: number
  readonly count: number
}

export interface TeamView {
  readonly tasks: readonly Task[]
  readonly claims: readonly Claim[]
  readonly rooms: readonly Room[]
  readonly documents: ReturnType<typeof liveDocuments>
}

const MOST_LISTED = 30

function viewTeam(context: Context): TeamView {
  const all = allTasks(context).reverse()
  const listed = [...all.filter(isOpen), ...all.filter((task) => !isOpen(task)).slice(0, 5)]
  const shortened = (task: Task): Task => ({
    ...task,
    title: task.title.slice(0, 200),
    note: task.note?.slice(0, 200),
    criteria: undefined,
  })
  return {
    tasks: listed.slice(0, MOST_LISTED).map(shortened),
    claims: liveClaims(context),
    rooms: allRooms(context),
    documents: liveDocuments(context)
      .sort((a, b) => b.ts.localeCompare(a.ts))
      .slice(0, MOST_LISTED),
  }
}

/** All that the page shows, apart from the messages themselves. */
export interface Snapshot extends Overview {
  readonly readOnly: boolean
  readonly revision: number
  readonly agents: readonly AgentView[]
  /** The newest of `questionCount`. */
  readonly questions: readonly TrackedMessage[]
  readonly questionCount: number
  /** The newest. */
  readonly held: readonly HeldView[]
  readonly routes: readonly PairTraffic[]
  readonly traffic: { readonly hours: readonly Span[]; readonly days: readonly Span[] }
  readonly team: TeamView
  readonly warning: string | undefined
}

export function takeSnapshot(context: Context, history: MessageIndex, readOnly: boolean): Snapshot {
  history.catchUp()
  const [questions, state] = [openQuestions(context), overview(context)]
  return {
    ...state,
    readOnly,
    revision: history.revision,
    agents: viewAgents(context),
    questions: questions.slice(-MOST_QUESTIONS),
    questionCount: questions.length,
    held: viewHeld(context).slice(-MOST_QUESTIONS),
    routes: [...history.routes.values()],
    traffic: { hours: history.traffic(24, 1), days: history.traffic(30, 24) },
    team: viewTeam(context),
    warning:
      [context.registry.warning(), ...unmatchedNames(context), ...(state.fleet?.warnings ?? [])]
        .filter(Boolean)
        .join(' ') || undefined,
  }
}

/** What the live stream carries. */
export type Update = { readonly snapshot: Snapshot } | { readonly problem: string }

export function takeUpdate(context: Context, history: MessageIndex, readOnly: boolean): Update {
  try {
    return { snapshot: takeSnapshot(context, history, readOnly) }
  } catch (error) {
    return { problem: refusalLine(explain(error)) }
  }
}
