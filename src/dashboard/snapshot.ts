import { explain, refusalLine } from '../core/refusal.ts'
import { openQuestions } from '../office/answers.ts'
import type { Archive, Route } from '../office/archive.ts'
import type { Tracked } from '../office/history.ts'
import type { Office } from '../office/office.ts'
import { type AgentView, type Overview, overview, viewAgents } from '../office/overview.ts'
import { type Claim, liveClaims } from '../team/claim-state.ts'
import { liveDocuments } from '../team/documents.ts'
import { allRooms, type Room } from '../team/room-state.ts'
import { allTasks, isOpen, type Task } from '../team/task-state.ts'

const MOST_QUESTIONS = 50

export interface Span {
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

function viewTeam(office: Office): TeamView {
  const all = allTasks(office).reverse()
  const tasks = [...all.filter(isOpen), ...all.filter((task) => !isOpen(task)).slice(0, 5)].slice(
    0,
    MOST_LISTED,
  )
  return {
    tasks: tasks.map((task) => ({
      ...task,
      title: task.title.slice(0, 200),
      note: task.note?.slice(0, 200),
      criteria: undefined,
    })),
    claims: liveClaims(office),
    rooms: allRooms(office),
    documents: liveDocuments(office)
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
  readonly questions: readonly Tracked[]
  readonly questionCount: number
  readonly routes: readonly Route[]
  readonly traffic: { readonly hours: readonly Span[]; readonly days: readonly Span[] }
  readonly team: TeamView
  readonly warning: string | undefined
}

export function takeSnapshot(office: Office, archive: Archive, readOnly: boolean): Snapshot {
  archive.catchUp()
  const questions = openQuestions(office)
  return {
    ...overview(office),
    readOnly,
    revision: archive.revision,
    agents: viewAgents(office),
    questions: questions.slice(-MOST_QUESTIONS),
    questionCount: questions.length,
    routes: [...archive.routes.values()],
    traffic: { hours: archive.traffic(24, 1), days: archive.traffic(30, 24) },
    team: viewTeam(office),
    warning:
      [office.registry.warning(), ...(office.fleet?.warnings() ?? [])].filter(Boolean).join(' ') || undefined,
  }
}

/** What the live stream carries. */
export type Update = { readonly snapshot: Snapshot } | { readonly problem: string }

export function takeUpdate(office: Office, archive: Archive, readOnly: boolean): Update {
  try {
    return { snapshot: takeSnapshot(office, archive, readOnly) }
  } catch (error) {
    return { problem: refusalLine(explain(error)) }
  }
}
