import { accessSync, constants, existsSync, statSync } from 'node:fs'
import { homedir } from 'node:os'
import { basename, dirname, join } from 'node:path'
import { SERVER_NAME } from '#clients/client.ts'
import { clientRunBy } from '#clients/common/launch.ts'
import { clientNamed } from '#clients/list.ts'
import { userPath } from '#config/settings.ts'
import { canonicalName, nameFromFolder, nameProblem } from '#core/names.ts'
import { Fault } from '#core/refusal.ts'
import { oneLine } from '#core/text.ts'
import type { AgentAnswers, Answers } from '#init/answers.ts'
import { type WiredAgent, wiredAgentsIn } from '#init/existing.ts'
import { clientFinding, type FoundClient, isUsable, OFFERED, programOf } from '#init/machine.ts'
import { ASSISTANT, LEAD, leadDuties, type Member, REVIEWER, reviewerDuties } from '#init/teams.ts'
import { readInstructions } from '#launch/instructions.ts'
import { launchNames, specOf } from '#launch/spec.ts'
import type { Context } from '#services/context/context.ts'
import { shortPath } from '../layout.ts'
import type { AgentFlags, InitFlags } from './flags.ts'
import type { Guide, Option } from './guide.ts'

/** What is suggested for an agent that is new. */
interface Suggestion extends Partial<Member> {
  /** How the questions speak of it before it has a name. */
  readonly title: string
  folder(name: string): string | undefined
  /** It works where another does, so it is not asked where. */
  readonly sharesFolder?: boolean
}

/** The folder itself, or the one that it would be made in. */
function nearestExisting(path: string): string {
  return existsSync(path) ? path : nearestExisting(dirname(path))
}

function folderProblem(typed: string): string | undefined {
  const folder = userPath(typed, process.cwd())
  const existing = nearestExisting(folder)
  if (!statSync(existing).isDirectory()) return `${shortPath(existing)} is a file. Give a folder`
  try {
    accessSync(existing, constants.X_OK | (existing === folder ? constants.R_OK : constants.W_OK))
    return undefined
  } catch {
    return `you may not ${existing === folder ? 'read' : 'make a folder in'} ${shortPath(existing)}. Give another folder`
  }
}

/** The questions about who is in the team. */
export class AgentQuestions {
  private readonly agents = new Map<string, AgentAnswers>()
  private readonly folders = new Map<string, string>()
  private readonly reviews: [string, string][] = []
  /** Those that were met in this folder and in the agents' own. */
  readonly wired: WiredAgent[] = []

  constructor(
    private readonly context: Context,
    private readonly guide: Guide,
    private readonly clients: readonly FoundClient[],
  ) {}

  async ask({ team, agents }: InitFlags): Promise<Pick<Answers, 'agents' | 'reviews'>> {
    this.noticeWired(process.cwd())
    if (team === 'review') await this.askReview(agents[0] ?? {}, agents[1] ?? {})
    const personal = team === 'review' ? agents.slice(2) : team && agents.length === 0 ? [{}] : agents
    for (const flags of personal) await this.askPersonal(flags)
    if (!team && agents.length === 0) await this.offerMenu()
    return { agents: [...this.agents.values()], reviews: this.reviews }
  }

  private names(): string[] {
    return [...new Set([...launchNames(this.context), ...this.agents.keys()])]
  }

  private async offerMenu(): Promise<void> {
    for (;;) {
      const names = this.names()
      const isFirst = names.length === 0
      const options: Option<string>[] = isFirst
        ? [
            { value: 'personal', label: 'Personal agents', hint: 'an assistant, a coach, a researcher' },
            { value: 'review', label: 'A lead with a reviewer', hint: 'two agents on one project' },
          ]
        : [
            { value: 'done', label: 'Go on' },
            { value: 'personal', label: 'Add an agent' },
            { value: 'review', label: 'Add a lead with a reviewer' },
            ...names.map((name) => ({ value: `change ${name}`, label: `Change ${name}` })),
          ]
      const message = isFirst
        ? 'What do you want to start with?'
        : `Your team is ${names.join(', ')}. What next?`
      const choice = await this.guide.choose(
        { message, flag: '--agent or --team', suggested: options[0]?.value },
        options,
      )
      if (choice === 'done') return
      if (choice === 'review') await this.askReview({}, {})
      else await this.askPersonal(choice === 'personal' ? {} : { name: choice.slice('change '.length) })
    }
  }

  private async askPersonal(flags: AgentFlags): Promise<void> {
    const here = wiredAgentsIn(process.cwd())
    const name = [...here, ASSISTANT].find((one) => !this.names().includes(one.name))?.name
    await this.askAgent(flags, {
      title: 'the agent',
      ...(name && { name }),
      description: ASSISTANT.description,
      folder: (own) =>
        here.some((one) => one.name === own) ? process.cwd() : join(homedir(), 'agents', own),
    })
  }

  private async askReview(first: AgentFlags, second: AgentFlags): Promise<void> {
    const project = process.cwd() === homedir() ? undefined : process.cwd()
    const free = ({ name, description }: Member): Member => ({
      name: this.names().includes(name) ? nameFromFolder(`${basename(process.cwd())}-${name}`) : name,
      description,
    })
    const lead = await this.askAgent(first, { ...free(LEAD), title: 'the lead', folder: () => project })
    const reviewer = await this.askAgent(second, {
      ...free(REVIEWER),
      title: 'the reviewer',
      folder: () => this.folders.get(lead.name),
      sharesFolder: true,
    })
    if (lead.name === reviewer.name)
      throw new Fault('invalid_argument', 'the lead and the reviewer need a name each.')
    this.agents.set(lead.name, { ...lead, duties: leadDuties(reviewer.name) })
    this.agents.set(reviewer.name, { ...reviewer, duties: reviewerDuties(lead.name) })
    this.reviews.push([lead.name, reviewer.name])
  }

  private async askAgent(flags: AgentFlags, suggestion: Suggestion): Promise<AgentAnswers> {
    const { context, guide } = this
    const name = await this.askName(flags.name, suggestion)
    const [before, entry, spec] = [
      this.agents.get(name),
      context.config().agents.get(name),
      specOf(context, name),
    ]
    const usualFolder = this.folders.get(name) ?? spec?.folder ?? suggestion.folder(name)
    const typedFolder = await guide.text({
      message: `Which folder does ${name} work in? It is made if it is not there.`,
      flag: '--folder',
      given: flags.folder ?? (suggestion.sharesFolder ? usualFolder : undefined),
      suggested: usualFolder && shortPath(usualFolder),
      problem: folderProblem,
    })
    const folder = userPath(typedFolder, process.cwd())
    if (folder === homedir())
      guide.say(
        'Claude Code trusts your home folder for one session only, so each restart would wait for you. A folder inside it is better.',
        'warn',
      )
    const description = await guide.text({
      message: `What is ${name} for, in a line?`,
      flag: '--description',
      given: flags.description,
      suggested: before?.description ?? entry?.description ?? suggestion.description,
    })
    const answers: AgentAnswers = {
      ...before,
      name,
      description: oneLine(description),
      folder: entry?.launch?.folder && folder === spec?.folder ? undefined : shortPath(folder),
      command:
        (await this.askClient(name, flags.client, before?.command ?? spec?.command)) ?? before?.command,
      instructions: flags.instructions && ownInstructions(flags.instructions),
    }
    this.agents.set(name, answers)
    this.folders.set(name, folder)
    this.noticeWired(folder)
    return answers
  }

  private async askName(given: string | undefined, { title, name: suggested }: Suggestion): Promise<string> {
    const { context, guide } = this
    const problem = (typed: string): string | undefined => {
      const name = canonicalName(typed)
      const machine = context.agents.remoteMachine(name)
      if (machine) return `${name} belongs to ${machine}. Choose another name`
      // A flag or the menu names an agent to change it. A name that is typed is meant to be new.
      return given === undefined && this.names().includes(name)
        ? `${name} is in your team already. Choose another name`
        : nameProblem(name)
    }
    return canonicalName(
      await guide.text({ message: `What is ${title} called?`, flag: '--agent', given, suggested, problem }),
    )
  }

  /** The command for that agent, or undefined to keep the one that it has, which may be a wrapper of the user's. */
  private async askClient(
    name: string,
    given: string | undefined,
    usual: string | undefined,
  ): Promise<string | undefined> {
    const usable = this.clients.filter(isUsable).map(({ client }) => client)
    const current = usual === undefined ? undefined : clientRunBy(usual)
    if (given === undefined && usual !== undefined && !(current && usable.includes(current))) return undefined
    const id = await this.guide.choose(
      {
        message: `Which client runs ${name}?`,
        flag: '--client',
        given:
          given === undefined ? (usable.length === 1 ? usable[0]?.id : undefined) : clientNamed(given).id,
        suggested: (current ?? usable[0])?.id,
      },
      usable.map(({ id, title }) => ({ value: id, label: title })),
    )
    const found = this.clients.find(({ client }) => client.id === id)
    if (!found)
      throw new Fault(
        'invalid_argument',
        `--client takes ${OFFERED.map(programOf).join(', ')}. For another, use \`agent-hq start ${name} --tmux --command\`.`,
      )
    const finding = clientFinding(found)
    if (finding.level !== 'ok')
      throw new Fault('config', `${finding.check} ${finding.detail} ${finding.remedy}`)
    return found.client === current ? undefined : programOf(found.client)
  }

  private noticeWired(folder: string): void {
    for (const one of wiredAgentsIn(folder)) {
      const { name, file, server } = one
      if (this.wired.some((other) => other.file === file && other.server === server)) continue
      this.wired.push(one)
      this.guide.say(
        `${shortPath(file)} makes a session in ${basename(folder)} the agent ${name}. It is left as it is. If Claude Code asks about that MCP server, choose to use it.`,
      )
      if (server !== SERVER_NAME)
        this.guide.say(
          `Its server is called "${server}", so any agent that is started there runs it too, and is also ${name}. Call it "${SERVER_NAME}" to avoid that.`,
          'warn',
        )
    }
  }
}

function ownInstructions(typed: string): string {
  const path = userPath(typed, process.cwd())
  if (readInstructions(path) === undefined)
    throw new Fault('invalid_argument', `--instructions: ${path} is not there.`)
  return shortPath(path)
}
