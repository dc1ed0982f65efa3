import { explain } from '#core/refusal.ts'
import type { Host } from '#launch/host.ts'
import { planInstall, planRemoval } from '#supervisor/service.ts'
import type { Guide } from './guide.ts'

export interface ServiceWish {
  readonly isWanted: boolean
  readonly isInstalled: boolean
  /** The service must then learn of their clients, and check that it can read their folders. */
  readonly hasOtherAgents: boolean
}

export interface ServiceOutcome {
  readonly isInstalled: boolean
  readonly hasFailed: boolean
}

/** Installs, renews or removes the service. A new one that cannot be started is not left behind. */
export async function matchService(
  host: Host,
  guide: Guide,
  { isWanted, isInstalled, hasOtherAgents }: ServiceWish,
): Promise<ServiceOutcome> {
  if (!isWanted && isInstalled) {
    await planRemoval(host)?.apply()
    guide.say('The service is removed. The agents go on.', 'success')
  }
  if (!isWanted || (isInstalled && !hasOtherAgents)) return { isInstalled: isWanted, hasFailed: false }
  const onMac =
    process.platform === 'darwin' ? ' If macOS asks whether node may open a folder, allow it.' : ''
  guide.say(`Starting the service.${onMac}`, 'step')
  try {
    const { apply, advice } = planInstall(host)
    const problems = await apply()
    const hasFailed = problems.some(({ level }) => level === 'fail')
    if (!hasFailed) guide.say('The service is installed.', 'success')
    if (advice) guide.say(advice, 'warn')
    guide.report(problems)
    return { isInstalled: true, hasFailed }
  } catch (error) {
    if (!isInstalled) await planRemoval({ ...host, warn: () => {} })?.apply()
    guide.say(`${explain(error).text}${isInstalled ? '' : ' That file has been taken out again.'}`, 'error')
    return { isInstalled, hasFailed: true }
  }
}
