import type { Command } from 'commander'
import { parseAddress } from '../core/address.ts'
import { HUMAN, nameProblem } from '../core/names.ts'
import { Fault, orThrow } from '../core/refusal.ts'
import { dismiss } from '../office/answers.ts'
import { memberFor, resolve } from '../office/directory.ts'
import { notePeek } from '../office/evidence.ts'
import { shellOwner, speaker } from '../office/identity.ts'
import { markRead, peek } from '../office/mail.ts'
import type { Office } from '../office/office.ts'
import type { Context } from './context.ts'
import { messageBlock } from './layout.ts'

export function addInbox(program: Command, { office, output }: Context): void {
  program
    .command('inbox')
    .description('show unread mail, without marking it read')
    .argument('[agent]', "whose mail (default: the human's, or in an agent's shell that agent's)")
    .option('--mark-read', 'mark it read once it is shown; only for your own mail')
    .action(async (typed: string | undefined, options: { markRead?: true }) => {
      const owner = ownerOf(office, typed)
      if (options.markRead && owner !== orThrow(speaker(office, undefined))) {
        throw new Fault(
          'not_allowed',
          `only ${owner} can read ${owner}'s mail. Leave out --mark-read to look at it.`,
        )
      }
      const member = memberFor(office, owner)
      if (member && !options.markRead)
        throw new Fault(
          'not_allowed',
          `${owner}'s mailbox is on ${member.machine}. Look there, or run: agent-hq log ${owner}`,
        )
      if (member) orThrow(await office.fleet?.mail.barred(owner))
      await office.fleet?.mail.collect(owner)
      const messages = peek(office, owner, (problem) => output.warn(problem))
      notePeek(office)
      output.result(messages, messages.map(messageBlock).join('\n\n') || `No unread mail for ${owner}.`)
      for (const message of options.markRead ? messages : []) {
        if (owner === HUMAN) dismiss(office, message)
        else markRead(office, owner, message.id)
      }
    })
}

function ownerOf(office: Office, typed: string | undefined): string {
  if (typed === undefined) {
    if (!office.settings.inAgentShell) return HUMAN
    const own = shellOwner(office)
    if (own) return own
    throw new Fault(
      'not_allowed',
      "this is an agent's shell, so say whose mail to show: `agent-hq inbox <your name>`.",
    )
  }
  const name = parseAddress(typed)
  // Mail outlives its owner's place in the registry.
  if (!nameProblem(name) && office.mailbox(name).unread().length > 0) return name
  return orThrow(resolve(office, typed))
}
