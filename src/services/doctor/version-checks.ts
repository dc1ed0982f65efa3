import { type Finding, warn } from '#core/finding.ts'
import type { Context } from '#services/context/context.ts'
import { THIS_BUILD } from '#store/build.ts'

/** An upgrade leaves each running server on the code that it started with. */
export function checkVersions({ presences }: Context): Finding[] {
  const outdated = presences.names().flatMap((name) => {
    const presence = presences.live(name)
    return presence && presence.build !== THIS_BUILD ? { name, isRemote: presence.gateway === true } : []
  })
  return [false, true].flatMap((throughGateway) => {
    const names = outdated.filter(({ isRemote }) => isRemote === throughGateway).map(({ name }) => name)
    if (names.length === 0) return []
    const who = `${throughGateway ? 'the gateway of ' : ''}${names.sort().join(', ')}`
    return warn(
      'version',
      `${who} still ${names.length > 1 && !throughGateway ? 'run' : 'runs'} another version of Agent HQ than this one.`,
      throughGateway
        ? 'Restart the gateway.'
        : `Restart each when it is idle: \`agent-hq restart ${names[0]}\`, or in its own terminal. If this stays, its client starts another copy, such as the plugin's.`,
    )
  })
}
