import { join } from 'node:path'
import type { Context } from '#services/context/context.ts'
import { jsonNames } from '#store/disk/files.ts'
import { type Shared, type SharedFormat, SharedJson } from '#store/disk/shared-json.ts'
import { type DocumentStore, Documents } from '#store/documents.ts'
import { originOf, type Repository } from '#store/git.ts'

// Where the team's state lives: in NATS in a fleet, and otherwise in `team/` in the state folder.

export function teamState<T extends object>(
  { fleet, settings }: Context,
  kind: 'rooms' | 'tasks',
  name: string,
  format: SharedFormat<T>,
): Shared<T> {
  return (
    fleet?.team.shared(kind, name, format) ??
    new SharedJson(settings.home, `team/${kind}/${name}.json`, format)
  )
}

export function teamNames({ fleet, settings }: Context, kind: 'rooms' | 'tasks'): string[] {
  return fleet?.team.names(kind) ?? jsonNames(join(settings.home, 'team', kind))
}

export function teamDocuments({ fleet, settings }: Context): DocumentStore {
  return fleet?.team.documents ?? new Documents(settings.home)
}

/** What tells one repository from another. In a fleet, all clones of one origin are the same repository. */
export function repositoryId({ fleet }: Context, repository: Repository): string {
  return fleet ? (originOf(repository) ?? `${fleet.machine}:${repository.commonDir}`) : repository.commonDir
}
