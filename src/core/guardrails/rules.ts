export interface PairRule {
  readonly rounds: number
  readonly cooldownMs: number
}

/** The guardrail settings in force. */
export interface Rules {
  readonly standard: PairRule
  /** By `pairKey`. */
  readonly pairs: ReadonlyMap<string, PairRule>
  readonly sendsPerHour: number
  /** From this process's environment. It wins over every cooldown above. */
  readonly cooldownOverrideMs?: number | undefined
}

export function ruleFor(rules: Rules, pair: string): PairRule {
  return rules.pairs.get(pair) ?? rules.standard
}
