import { current } from '#core/guardrails/ledger.ts'
import type { Context } from '#services/context/context.ts'
import { move, syncFolder } from '#store/disk/files.ts'

// A copy that has gone from `proj-2` to `proj` still gets the mail of `proj-2`, since it may be owed replies.

export function moveMail(context: Context, from: string, to: string): void {
  const [old, mailbox] = [context.mailbox(from), context.mailbox(to)]
  const slots = old.slots()
  if (slots.length === 0) return
  mailbox.checkWritable()
  for (const slot of slots) move(old.pathOf(slot), mailbox.pathOf(slot))
  syncFolder(mailbox.folder)
}

/** Whether the name has sent in the last hour, or has an exchange that has not lapsed. */
export function mayGetReplies(context: Context, name: string): boolean {
  const { exchanges, budgets } = current(context.ledger.read(), context.config().rules, context.now())
  return (
    Object.keys(exchanges).some((pair) => pair.split(':').includes(name)) ||
    Object.keys(budgets).some((key) => key.startsWith(`${name}:`))
  )
}
