import { objection } from '#core/guardrails/admit.ts'
import { current } from '#core/guardrails/ledger.ts'
import { withPause } from '#core/guardrails/pause.ts'
import type { Context } from '#services/context/context.ts'
import type { Mail } from '#services/context/mail.ts'
import { publishHere, sendHere } from './deliver.ts'
import { finishAbandoned } from './recover.ts'
import { priorityOf } from './unread.ts'

/** Mail between the agents of one state folder. */
export function localMail(context: Context): Mail {
  return {
    send: (outgoing, peers) => sendHere(context, outgoing, peers),
    publish: (outgoing) => publishHere(context, outgoing),
    objectionsTo(from) {
      const [{ rules }, now] = [context.config(), context.now()]
      const ledger = current(context.ledger.read(), rules, now)
      return (to) => objection(ledger, { from, to }, rules, now)
    },
    withPause,
    recover() {
      finishAbandoned(context)
      return []
    },
    async receive(name, recipient, signal) {
      signal.addEventListener('abort', context.mailbox(name).watch(recipient.mailboxChanged))
    },
    collect: async () => {},
    redact: async () => [],
    releasesHere: () => true,
    unreadCount: (name) => context.mailbox(name).unread().length,
    stuck(name) {
      const { stuckThrough } = context.profiles.read(name)
      const unread = stuckThrough
        ? context
            .mailbox(name)
            .unread()
            .filter(({ id }) => id <= stuckThrough)
        : []
      return unread.flatMap(({ id }) => (priorityOf(context, name, id) === 'low' ? [] : id))
    },
  }
}
