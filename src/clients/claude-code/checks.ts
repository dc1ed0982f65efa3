import type { Environment } from '#config/settings.ts'
import { type Finding, ok, warn } from '#core/finding.ts'
import { channelBlockers, refusingFile } from './settings.ts'

export function checkChannels(env: Environment, project: string): Finding[] {
  const findings = channelBlockers(env, project).map((blocker) =>
    warn(
      'channels',
      `${blocker} turns Claude Code's channels off.`,
      'Unset it, or rely on the doorbell, which takes a few seconds longer.',
    ),
  )
  const refusing = refusingFile(env, project)
  if (refusing) {
    findings.push(
      warn(
        'channels',
        `${refusing} sets crossSessionInbound to "refuse" or "hold", so Claude Code sessions are not rung.`,
        'Remove that setting, or set "doorbell": { "desktop": true } in the registry to be told yourself.',
      ),
    )
  }
  return findings.length > 0 ? findings : [ok('channels', 'no variable or setting here turns them off')]
}
