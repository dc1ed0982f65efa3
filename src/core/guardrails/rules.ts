import { covers, precisionOf, type RolesOf, sidesOf } from './agent-pattern.ts'

export interface PairRule {
  readonly rounds: number
  readonly cooldownMs: number
}

interface WideRule extends PairRule {
  readonly sides: readonly [string, string]
}

/** The guardrail settings in force. */
export interface Rules {
  readonly standard: PairRule
  /** By their keys in the registry. */
  readonly pairs: ReadonlyMap<string, PairRule>
  /** Those of them that have a role or `*` on a side, the one that wins first. */
  readonly wide?: readonly WideRule[]
  readonly rolesOf?: RolesOf | undefined
  readonly sendsPerHour: number
  /** From this process's environment. It wins over every cooldown above. */
  readonly cooldownOverrideMs?: number | undefined
}

/** The more precise side decides, then the other. Of two that are as precise, the stricter wins. */
export function wideRules(pairs: Rules['pairs']): WideRule[] {
  const rank = ({ sides }: WideRule): number =>
    3 * Math.max(...sides.map(precisionOf)) + Math.min(...sides.map(precisionOf))
  return [...pairs]
    .flatMap(([key, rule]): WideRule | [] => {
      const sides = sidesOf(key)
      return sides?.some((side) => precisionOf(side) < 2) ? { ...rule, sides } : []
    })
    .sort(
      (a, b) =>
        rank(b) - rank(a) ||
        Number(a.cooldownMs === 0) - Number(b.cooldownMs === 0) ||
        a.rounds - b.rounds ||
        b.cooldownMs - a.cooldownMs,
    )
}

export function ruleFor({ pairs, wide, rolesOf = () => [], standard }: Rules, pair: string): PairRule {
  const named = pairs.get(pair)
  if (named || !wide?.length) return named ?? standard
  const [a = '', b = ''] = pair.split(':')
  const fits = (first: string, second: string): boolean =>
    covers(first, a, rolesOf) && covers(second, b, rolesOf)
  return wide.find(({ sides: [one, other] }) => fits(one, other) || fits(other, one)) ?? standard
}

/** The cooldown for the sends of this process. */
export function cooldownFor(rules: Rules, pair: string): number {
  return rules.cooldownOverrideMs ?? ruleFor(rules, pair).cooldownMs
}
