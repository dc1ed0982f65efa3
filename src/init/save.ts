import { mkdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { withKey } from '#config/registry/edit.ts'
import type { RegistryFile } from '#config/registry/schema.ts'
import { userPath } from '#config/settings.ts'
import { instructionsPath } from '#launch/instructions.ts'
import {
  editRegistry,
  type Paired,
  saveTelegramToken,
  withPairing,
} from '#services/agents/registry-changes.ts'
import type { Context } from '#services/context/context.ts'
import { readText, writeAtomically } from '#store/disk/files.ts'
import { type AgentAnswers, type Answers, changesFor } from './answers.ts'
import { firstInstructions, purposeLine } from './teams.ts'

/** From the registry's folder. */
function ownInstructions(name: string): string {
  return `instructions/${name}.md`
}

/** A file that `init` wrote may have been added to since, so only its line on the purpose is ever rewritten. */
function writeInstructions(context: Context, { agents = {} }: RegistryFile, agent: AgentAnswers): void {
  const { name, description, duties } = agent
  const path = instructionsPath(context, ownInstructions(name))
  const [text = '', before = description] = [readText(path), agents[name]?.description]
  const renewed =
    text.replace(purposeLine(before), () => purposeLine(description)) || firstInstructions(agent, duties)
  const next = duties && !renewed.includes(duties) ? `${renewed.trimEnd()}\n\n${duties}\n` : renewed
  // A file that was saved in another encoding is its user's to edit.
  if (next !== text && !/[\0\uFFFD]/.test(text)) writeAtomically(path, next)
}

/**
 * Writes everything in one step that has no pause, so that Ctrl-C comes before or after all of it. The registry is last,
 * since it is what makes the rest count. `begun` is called in that step.
 */
export function saveAnswers(
  context: Context,
  answers: Answers,
  paired: Paired | undefined,
  begun: () => void,
): Promise<void> {
  let before: RegistryFile = {}
  let agents: readonly AgentAnswers[] = []
  function change(text: string, file: RegistryFile): string {
    before = file
    agents = answers.agents.map((agent) => ({
      ...agent,
      instructions:
        agent.instructions ?? file.agents?.[agent.name]?.instructions ?? ownInstructions(agent.name),
    }))
    const changes = changesFor(file, { ...answers, agents })
    const edited = changes.reduce((sofar, [path, value]) => withKey(sofar, path, value), text)
    return paired ? withPairing(edited, file, paired) : edited
  }
  return editRegistry(context, change, () => {
    for (const { folder } of agents)
      if (folder) mkdirSync(userPath(folder, dirname(context.settings.registryPath)), { recursive: true })
    for (const agent of agents)
      if (agent.instructions === ownInstructions(agent.name)) writeInstructions(context, before, agent)
    if (paired) saveTelegramToken(context, paired.token)
    begun()
  })
}
