import { digest } from '#core/secret.ts'
import type { ModelChoice } from '#store/launches.ts'
import type { KnownConversation } from '#store/profiles.ts'
import type { Host } from './host.ts'
import { type Group, withoutOneOffs } from './lasting-arguments.ts'
import { lastUse, modelOption } from './model-choice.ts'
import { clientOf, type Spec } from './spec.ts'

// Which of a launch's options are newer than its conversation, and so win over what was chosen in that.

/** An option can hold a secret, so it is stored like this. */
export function optionMark({ words }: Pick<Group, 'words'>): string {
  return digest(JSON.stringify(words), 8)
}

/** The marks of a launch's options, each with when it was first given. One that the last launch lacked is given now. */
export function optionTimes({ context, env }: Host, name: string, spec: Spec): Record<string, number> {
  const { options = [], givenAt } = context.launches.read(name).last ?? {}
  const marks = withoutOneOffs(spec.args, clientOf(spec, env)?.relaunch).map(optionMark)
  return Object.fromEntries(
    marks.map((mark) => [mark, options.includes(mark) ? (givenAt?.[mark] ?? 0) : context.now()]),
  )
}

/**
 * The marks of the options that were first given after the conversation's last response, however many starts ago that
 * was. A chosen model counts from when it was chosen.
 */
export async function newOptions(
  host: Host,
  name: string,
  spec: Spec,
  conversation: KnownConversation | undefined,
  choice: ModelChoice | undefined,
): Promise<string[]> {
  const times = {
    ...(host.context.launches.read(name).last && optionTimes(host, name, spec)),
    ...(choice && { [optionMark({ words: [modelOption(choice)] })]: choice.at }),
  }
  const { at = 0 } = (await lastUse(host, spec, conversation)) ?? {}
  return Object.entries(times).flatMap(([mark, givenAt]) => (at < givenAt ? mark : []))
}
