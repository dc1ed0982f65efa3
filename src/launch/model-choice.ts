import type { ModelUse } from '#clients/client.ts'
import { CLIENTS } from '#clients/list.ts'
import type { ModelChoice } from '#store/launches.ts'
import type { KnownConversation } from '#store/profiles.ts'
import type { Host } from './host.ts'
import { type Group, groupArguments } from './lasting-arguments.ts'
import { clientOf, environmentOf, type Spec } from './spec.ts'

// A model that the human has chosen for an agent. It is laid over the launch, and no client's settings are written.

/** A launch's options: those that name a model, and the rest. */
function splitOptions({ env }: Host, spec: Spec): { own: Group[]; rest: Group[] } {
  const { relaunch } = clientOf(spec, env) ?? {}
  const groups = groupArguments(spec.args, relaunch)
  const own = groups.filter(({ option = '' }) => relaunch?.model?.option.test(option))
  return { own, rest: groups.filter((group) => !own.includes(group)) }
}

/** The model that the launch itself names. */
export function launchModel(host: Host, spec: Spec): string | undefined {
  return splitOptions(host, spec)
    .own.at(-1)
    ?.words.join('=')
    .replace(/^[^=]*=?/, '')
}

/** A launch whose client or model has been changed since is newer than the choice. */
export function standingChoice(host: Host, name: string, spec: Spec): ModelChoice | undefined {
  const { model } = host.context.launches.read(name)
  const isCurrent = model?.client === clientOf(spec, host.env)?.id && model?.over === launchModel(host, spec)
  return isCurrent ? model : undefined
}

/** What the client's own record of a conversation says. */
export async function lastUse(
  { env }: Host,
  spec: Spec | undefined,
  conversation: KnownConversation | undefined,
): Promise<ModelUse | undefined> {
  const { model } = CLIENTS.find(({ id }) => id === conversation?.client)?.relaunch ?? {}
  return conversation && model?.lastUse?.(conversation.id, spec ? environmentOf(spec, env) : env)
}

/** As one word, the name cannot be read as an option or a prompt. */
export function modelOption({ name }: ModelChoice): string {
  return `--model=${name}`
}

/** The launch with that model in place of its own. */
export function withModel(host: Host, spec: Spec, choice: ModelChoice | undefined): Spec {
  if (!choice) return spec
  return {
    ...spec,
    args: [modelOption(choice), ...splitOptions(host, spec).rest.flatMap(({ words }) => words)],
  }
}
