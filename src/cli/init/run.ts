import { isPrivate, type Place } from '#core/messages/place.ts'
import { Fault } from '#core/refusal.ts'
import { isFirstRun } from '#init/answers.ts'
import { hasWrittenToHuman } from '#init/greeting.ts'
import { inspectMachine, machineFindings } from '#init/machine.ts'
import { saveAnswers } from '#init/save.ts'
import { launchNames } from '#launch/spec.ts'
import { isUp } from '#services/agents/directory.ts'
import { readRegistryFile } from '#services/agents/registry-changes.ts'
import { isSupervised } from '#services/jobs/supervisor-lease.ts'
import { serviceStatus } from '#supervisor/service.ts'
import { type Cli, hostOf } from '../cli.ts'
import { shortPath } from '../layout.ts'
import { EXIT } from '../output.ts'
import { AgentQuestions } from './ask-agents.ts'
import { askChoices, askKeepAwake, askSwitch } from './ask-choices.ts'
import { askTelegram } from './ask-telegram.ts'
import type { InitFlags } from './flags.ts'
import { Cancelled, Guide } from './guide.ts'
import { matchService } from './match-service.ts'
import { showGreeting, startTeam } from './start-team.ts'

/** A shell's code for Ctrl-C. */
const INTERRUPTED = 130

/** Ends the command at Ctrl-C with a word on what stands, and lets work that must be whole finish first. */
class Interruption {
  isSaved = false
  private underway: Promise<unknown> = Promise.resolve()

  constructor(private readonly guide: Guide) {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => this.leave())
  }

  whole<T>(work: Promise<T>): Promise<T> {
    this.underway = work.catch(() => {})
    return work
  }

  async leave(): Promise<never> {
    await this.underway
    this.guide.end(
      this.isSaved
        ? 'Stopped. Your answers are saved. To finish, run `agent-hq init` again.'
        : 'Stopped. Nothing was changed.',
    )
    process.exit(INTERRUPTED)
  }
}

export async function runInit(cli: Cli, flags: InitFlags): Promise<void> {
  const guide = new Guide(cli, flags.yes === true)
  const interruption = new Interruption(guide)
  try {
    await setUp(cli, flags, guide, interruption)
  } catch (error) {
    if (error instanceof Cancelled) await interruption.leave()
    throw error
  }
}

/** Every question comes before the first change. */
async function setUp(cli: Cli, flags: InitFlags, guide: Guide, interruption: Interruption): Promise<void> {
  const { context, output } = cli
  const host = { ...hostOf(cli), warn: (problem: string) => guide.say(problem, 'warn') }
  const file = readRegistryFile(context)
  guide.begin('Agent HQ')
  const machine = await inspectMachine(cli.env)
  const findings = machineFindings(machine)
  guide.report(findings, { isSentence: true })
  if (findings.some(({ level }) => level === 'fail'))
    throw new Fault('config', 'this machine lacks something. Mend that, and run `agent-hq init` again.')

  const questions = new AgentQuestions(context, guide, machine.clients)
  const team = await questions.ask(flags)
  const phone = await askTelegram(cli, guide, flags.telegram, questions.wired)
  const choices = await askChoices(guide, flags, file, phone !== undefined)
  const { installed } = await serviceStatus(host)
  const asked = team.agents.map(({ name }) => name)
  const newcomers = asked.filter((name) => !context.config().agents.has(name) && !context.profiles.has(name))
  const wantsService = await askSwitch(
    guide,
    'service',
    flags.service,
    installed || (isFirstRun(file) && flags.start),
    'Install a service that brings your agents back after a crash or a reboot?',
    'They then run, with your permissions, also while you are not at this computer.',
  )
  const keepAwake = await askKeepAwake(guide, flags, file, wantsService)
  const running = launchNames(context)
    .concat(asked)
    .filter((name) => isUp(context, name))

  await saveAnswers(context, { ...team, choices: { ...choices, keepAwake } }, phone?.paired, () => {
    interruption.isSaved = true
  })
  const shell =
    file.restrictShell === undefined
      ? " Agents may not use `agent-hq` to start or stop each other, or to read each other's mail."
      : ''
  guide.say(`Saved in ${shortPath(context.settings.registryPath)}.${shell}`, 'success')

  const agents = flags.start ? await startTeam(host, guide, { asked, running }) : []
  const wish = { isWanted: wantsService, isInstalled: installed, hasOtherAgents: asked.length > 0 }
  const { isInstalled: hasService, hasFailed } = await interruption.whole(matchService(host, guide, wish))
  const ready = agents.filter(({ state }) => state === 'ready').map(({ name }) => name)
  // A run that was stopped before the greeting is finished by the next.
  const isUnheard = phone?.paired !== undefined || !ready.some((name) => hasWrittenToHuman(context, name))
  const greeter = newcomers.find((name) => ready.includes(name)) ?? (isUnheard ? ready[0] : undefined)
  const isGreeted = phone && greeter ? await showGreeting(host, guide, greeter, phone.place) : undefined

  if (agents.some(({ state }) => state === 'waiting') || isGreeted === false) output.exitCode = EXIT.timedOut
  if (agents.some(({ state }) => state === 'ended') || hasFailed) output.exitCode = EXIT.refused
  guide.end(
    lastWords({
      isWhole: output.exitCode === EXIT.ok,
      first: greeter ?? ready[0],
      chat: phone?.place,
      isSupervised: hasService || isSupervised(context),
    }),
  )
  const result = {
    registry: context.settings.registryPath,
    agents,
    telegram: phone !== undefined,
    service: hasService,
  }
  output.result({ ...result, greetedBy: isGreeted ? greeter : null }, '')
}

interface Ending {
  readonly isWhole: boolean
  /** An agent that is up. */
  readonly first: string | undefined
  readonly chat: Place | undefined
  readonly isSupervised: boolean
}

function lastWords({ isWhole, first, chat, isSupervised }: Ending): string {
  const inChat =
    chat && isPrivate(chat)
      ? 'Write to the bot as you would to a person.'
      : "In the group, reply to an agent's post. In the bot's own chat, just write."
  const write = chat
    ? `${inChat} /help says more.`
    : `Write to ${first} in \`agent-hq top\` or \`agent-hq dashboard\`.`
  return [
    isWhole ? 'All set.' : 'Your answers are saved, but not all is done: see above.',
    first && write,
    !isSupervised && 'Agents are started after a crash or a reboot only while `agent-hq supervise` runs.',
    'Run `agent-hq init` again to add an agent or change an answer.',
  ]
    .filter(Boolean)
    .join('\n')
}
