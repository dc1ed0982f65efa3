/** Builds with one thing taken out of a source file. The checker must find that `problem` in that short `course`. */
export const CONTROLS = {
  'the pair rule': {
    file: /guardrails\/admit\.ts$/,
    edit: ['pairObjection(ledger, route, rules, now) ?? ', ''],
    course: 'consult',
    problem: 'guardrail',
  },
  "the check before a schedule's run": {
    file: /schedules\/fire\.ts$/,
    edit: ['command ? await runCommand(command, to) : ', ''],
    course: 'idle',
    problem: 'request on an idle day',
  },
}
