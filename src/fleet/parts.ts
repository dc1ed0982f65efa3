import type { Office } from '../office/office.ts'
import type { Link } from './link.ts'
import type { Machine } from './machine.ts'

/** What every part of the fleet works with. */
export interface Parts {
  readonly office: Office
  readonly link: Link
  readonly machine: Machine
  report(problem: unknown): void
}
