import { existsSync, realpathSync } from 'node:fs'
import { commandFor, isOnPhone } from '#core/actor.ts'
import { repositoryOf } from '#store/git.ts'
import type { KnownConversation } from '#store/profiles.ts'
import type { Host } from './host.ts'
import { withoutOneOffs } from './lasting-arguments.ts'
import { optionMark } from './new-options.ts'
import { clientOf, environmentOf, type Spec } from './spec.ts'

// Taking up an agent's own conversation again.

export function isSameFolder(a: string, b: string): boolean {
  try {
    return realpathSync(a) === realpathSync(b)
  } catch {
    return false
  }
}

/** Whether that launch's client could take it up: it was in the same folder, or in a worktree that the client made of it. */
export function fits({ env }: Host, { client, folder }: KnownConversation, spec: Spec): boolean {
  const { id, relaunch } = clientOf(spec, env) ?? {}
  if (client !== id) return false
  if (isSameFolder(folder, spec.folder)) return true
  const repository = relaunch?.worktrees?.folder.test(folder) && existsSync(folder) && repositoryOf(folder)
  return Boolean(repository && repository.commonDir === repositoryOf(spec.folder)?.commonDir)
}

export function canResume(host: Host, conversation: KnownConversation, spec: Spec): boolean {
  const { relaunch, conversations } = clientOf(spec, host.env) ?? {}
  if (!relaunch || !fits(host, conversation, spec)) return false
  return conversations?.exists(conversation.id, environmentOf(spec, host.env)) !== false
}

/** How to return to the conversation that was set aside last, in a sentence. */
export function wayBack(host: Host, name: string, conversation: KnownConversation, spec: Spec): string {
  const { id, folder } = conversation
  const words = isOnPhone(host.actor) ? `back ${name}` : `restart ${name} --conversation ${id}`
  if (canResume(host, conversation, spec))
    return `To return to the ${isOnPhone(host.actor) ? 'one that it left' : 'old one'}: ${commandFor(host.actor, words)}`
  return isOnPhone(host.actor)
    ? `The old one can be resumed only at the computer, in ${folder}.`
    : `The old one was ${id}, in ${folder}. To return to it, resume it there with the client that has it.`
}

/** The launch with the folder and the arguments that resume a conversation or begin one, and give a first prompt. */
export function specFor(
  host: Host,
  spec: Spec,
  conversation: KnownConversation | undefined,
  prompt: string | undefined,
): Spec {
  const { relaunch } = clientOf(spec, host.env) ?? {}
  if (!relaunch) return spec
  const groups = withoutOneOffs(spec.args, relaunch)
  const last = prompt ? relaunch.prompt(prompt) : []
  if (!conversation) return { ...spec, args: [...groups.flatMap(({ words }) => words), ...last] }
  const { id, folder } = conversation
  const isInWorktree = relaunch.worktrees?.folder.test(folder)
  const options = groups.flatMap((group) => {
    if (isInWorktree && relaunch.worktrees?.option.test(group.option ?? '')) return []
    if (spec.newOptions?.includes(optionMark(group))) return group.words
    return relaunch.onResume?.(group.words, id, environmentOf(spec, host.env)) ?? group.words
  })
  return { ...spec, ...(isInWorktree && { folder }), args: [...relaunch.resume(id), ...options, ...last] }
}
