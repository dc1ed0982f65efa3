import { plural } from '#core/text.ts'
import type { Job } from './manager.ts'

export type ServiceState = 'running' | 'starting' | 'crashing' | 'stopped' | 'unknown'

/**
 * A job that keeps failing has a process for a moment of each try. So it runs only if that process has got as far as
 * being the supervisor.
 */
export function serviceState(job: Job | undefined, isSupervisor: boolean): ServiceState {
  if (!job) return 'unknown'
  if (!job.isWanted) return 'stopped'
  if (job.pid === undefined) return job.lastEnd ? 'crashing' : 'starting'
  if (isSupervisor) return 'running'
  return job.restarts > 0 ? 'crashing' : 'starting'
}

/** What the manager does with the service, to follow the manager's name. */
export function describeJob(state: ServiceState, job: Job | undefined): string {
  const facts = [job?.lastEnd, job?.restarts ? `${plural(job.restarts, 'restart')} so far` : undefined]
  return {
    running: 'has it running',
    starting: 'is starting it',
    crashing: `keeps starting it again, because it ends (${facts.filter(Boolean).join(', ')})`,
    stopped: 'does not have it running',
    unknown: 'does not say whether it is running',
  }[state]
}
