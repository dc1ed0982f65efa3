import type { RegistryFile } from '#config/registry/schema.ts'
import { type Choices, suggestedChoices } from '#init/answers.ts'
import type { InitFlags } from './flags.ts'
import type { Guide } from './guide.ts'

// What the user may turn on, each with its risk in a sentence.

export function askSwitch(
  guide: Guide,
  flag: string,
  given: boolean | undefined,
  suggested: boolean,
  question: string,
  risk: string,
): Promise<boolean> {
  return guide.confirm({
    message: `${question}\n${risk}`,
    flag: `--${flag} or --no-${flag}`,
    given,
    suggested,
  })
}

export async function askChoices(
  guide: Guide,
  flags: InitFlags,
  file: RegistryFile,
  hasPhone: boolean,
): Promise<Omit<Choices, 'keepAwake'>> {
  const suggested = suggestedChoices(file)
  const relayPrompts = await askSwitch(
    guide,
    'relay-prompts',
    flags.relayPrompts,
    suggested.relayPrompts,
    `Answer your agents' permission prompts, questions and plans ${hasPhone ? 'from your phone' : 'in the dashboard and top'}?`,
    `Whoever holds your ${hasPhone ? 'Telegram account' : "dashboard's link"} can then let them run commands on this computer.`,
  )
  const remoteControl = await askSwitch(
    guide,
    'remote-control',
    flags.remoteControl ?? (hasPhone ? undefined : suggestedChoices(file, false).remoteControl),
    // It has not been asked before a phone is there to ask about.
    file.telegram?.operators ? suggested.remoteControl : suggestedChoices(file, true).remoteControl,
    'Start, stop and restart agents from your phone, and see their screens?',
    "A screen can show what is private, and it then passes through Telegram's servers.",
  )
  const schedules = await askSwitch(
    guide,
    'schedules',
    flags.schedules,
    suggested.schedules,
    'Let agents set reminders and recurring work?',
    'Each run that wakes an agent spends tokens while you are away, up to a daily cap.',
  )
  const reserve = await guide.text({
    message:
      "How many percent of your plan's quota are kept for you? 0 keeps none.\n" +
      'Once only that is left, schedules and mail between agents wait for the reset.',
    flag: '--reserve',
    given: flags.reserve?.toString(),
    suggested: String(suggested.reserve),
    problem: (typed) => (/^(100|\d\d?) ?%?$/.test(typed) ? undefined : 'give a whole number from 0 to 100'),
  })
  return { relayPrompts, remoteControl, schedules, reserve: Number.parseInt(reserve, 10) }
}

/** Only a Mac's supervisor does that, so nobody else is asked. */
export function askKeepAwake(
  guide: Guide,
  flags: InitFlags,
  file: RegistryFile,
  hasService: boolean,
): Promise<boolean> {
  const isAsked = process.platform === 'darwin' && hasService
  return askSwitch(
    guide,
    'keep-awake',
    flags.keepAwake ?? (isAsked ? undefined : suggestedChoices(file, false).keepAwake),
    suggestedChoices(file).keepAwake,
    'Keep this Mac awake on mains power, so that your agents can answer?',
    'It then uses power all night. A closed lid still puts it to sleep.',
  )
}
