// The starting points that `init` offers, and the instructions that it writes for their agents.

export const TEAMS = ['personal', 'review'] as const

export type Team = (typeof TEAMS)[number]

export interface Member {
  readonly name: string
  readonly description: string
}

export const ASSISTANT: Member = { name: 'assistant', description: 'Helps with everyday tasks and reminders' }
export const LEAD: Member = { name: 'lead', description: 'Plans and writes the changes to this project' }
export const REVIEWER: Member = {
  name: 'reviewer',
  description: 'Reviews each change before it is called done',
}

/** A review is a request, then a few rounds of findings and fixes. The next one may follow within the hour. */
export const REVIEW_RULE = { rounds: 4, cooldownSeconds: 600 } as const

export function leadDuties(reviewer: string): string {
  return (
    `Before you call a change done, ask ${reviewer} to review it with send_message. Say what it is for and where it is. ` +
    `Fix what ${reviewer} finds, or say why not, in one message. You two have ${REVIEW_RULE.rounds} rounds. Then tell your user the result.`
  )
}

export function reviewerDuties(lead: string): string {
  return (
    `${lead} works in the same folder, and sends you changes to review. Read them and run their tests, but edit no file. ` +
    'Reply once with all that you found, the worst first, or say that the change is ready.'
  )
}

/** The line of the instructions that follows the registry's `description`. */
export function purposeLine(description: string): string {
  return `What you are for: ${description}`
}

export function firstInstructions({ name, description }: Member, duties?: string): string {
  const habits = 'Your user often reads you on a phone, so lead with the answer and keep it short.'
  return `${[`You are ${name}, one of your user's agents.`, purposeLine(description), duties, habits].filter(Boolean).join('\n\n')}\n`
}
