import { perform } from '#controls/perform.ts'
import type { Place } from '#core/messages/place.ts'
import { seemsTo } from '#core/screen/recognize.ts'
import { type Standing, settledStanding, visit } from '#init/dialogs.ts'
import { greet } from '#init/greeting.ts'
import type { Host } from '#launch/host.ts'
import { reportLine } from '#launch/report.ts'
import { launchNames } from '#launch/spec.ts'
import { isUp } from '#services/agents/directory.ts'
import { indent } from '../layout.ts'
import type { Guide } from './guide.ts'

export interface Started {
  readonly name: string
  readonly state: Standing['is']
}

/** Starts them in turn, so that a folder is trusted once. `asked` are started even if they were stopped on purpose. */
export async function startTeam(
  host: Host,
  guide: Guide,
  { asked, running }: { asked: readonly string[]; running: readonly string[] },
): Promise<Started[]> {
  const { context } = host
  const isWanted = (name: string): boolean =>
    !context.agents.remoteMachine(name) &&
    !['stop', 'idle'].includes(context.launches.read(name).stopped?.by ?? '')
  const started: Started[] = []
  for (const name of new Set([...asked, ...launchNames(context).filter(isWanted)])) {
    // One that ran before may be at a prompt of its work, which is not this command's business.
    const wasUp = running.includes(name) && isUp(context, name)
    const later = asked.includes(name)
      ? ` To have it take up a new folder, client or purpose: agent-hq restart ${name} --fresh`
      : ''
    if (wasUp) guide.say(`${name} is running already.${later}`, 'success')
    started.push({ name, state: wasUp ? 'ready' : await startOne(host, guide, name) })
  }
  return started
}

async function startOne(host: Host, guide: Guide, name: string): Promise<Standing['is']> {
  const { data: reports } = await perform(host, 'up', { agent: name })
  const [report] = reports
  if (!report || report.result === 'failed' || report.result === 'left') {
    if (report)
      guide.say(`${reportLine(report)}${report.screen ? `\n${indent(report.screen)}` : ''}`, 'error')
    return 'ended'
  }
  const standing = await attend(host, guide, name)
  if (standing.is === 'ready') guide.say(`${name} is up.`, 'success')
  else if (standing.is === 'waiting')
    guide.say(
      `${asks(name, standing)} Answer it with \`agent-hq attach ${name}\`. Ctrl-b d then leaves it running.`,
      'warn',
    )
  else if (guide.isInteractive) {
    const again = { message: `${name}'s client has ended. Start it again?`, flag: '', suggested: undefined }
    if (await guide.confirm(again)) return startOne(host, guide, name)
  } else guide.say(`${name}'s client has ended. To see why: agent-hq screen ${name}`, 'error')
  return standing.is
}

function asks(name: string, { dialog }: Extract<Standing, { is: 'waiting' }>): string {
  return `${name}'s client ${dialog ? seemsTo(dialog) : 'may be asking something'}.`
}

async function attend(host: Host, guide: Guide, name: string): Promise<Standing> {
  const standing = await settledStanding(host, name)
  if (standing.is !== 'waiting' || !guide.isInteractive) return standing
  const advice =
    standing.dialog?.kind === 'trust' ? 'It starts only if you move to Yes.' : 'Only you can answer.'
  const message = `${asks(name, standing)} Open it now?\n${advice} You come back here once you have, or by Ctrl-b d.`
  return (await guide.confirm({ message, flag: '', suggested: true })) ? visit(host, name) : standing
}

/** True once the greeting is on the phone. */
export async function showGreeting(
  { context }: Host,
  guide: Guide,
  name: string,
  place: Place,
): Promise<boolean> {
  guide.say(`Asking ${name} to greet you. That takes one turn of its model.`, 'step')
  const greeting = await greet(context, name, place)
  if (greeting.outcome === 'posted')
    guide.say(`On your phone now, from ${name}:\n${indent(greeting.text)}`, 'success')
  else if (greeting.outcome === 'no answer')
    guide.say(`${name} has not answered. To see why: agent-hq screen ${name}`, 'warn')
  else
    guide.say(
      `${greeting.outcome === 'not posted' ? `${name} has answered, but nothing` : 'Nothing'} has reached Telegram yet. To see why: agent-hq doctor`,
      'warn',
    )
  return greeting.outcome === 'posted'
}
