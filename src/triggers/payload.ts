import type { Trigger } from '#config/triggers.ts'
import { describeEvent, type JournalEvent } from '#core/describe-event.ts'
import { fullText } from '#core/messages/question.ts'
import { shorten } from '#core/text.ts'

const SLACK_CHARS = 7000
const DISCORD_CHARS = 2000
const SUPPRESS_EMBEDS = 4

function prose(event: JournalEvent, limit: number): string {
  const text =
    event.type === 'message' ? `[${describeEvent(event)}]\n${fullText(event)}` : describeEvent(event)
  return shorten(text, limit)
}

/** What goes on a command's stdin, or in a webhook's body. An agent's text cannot mention anyone there. */
export function payloadOf(event: JournalEvent, format: Trigger['format']): string {
  switch (format) {
    case 'json':
      return `${JSON.stringify(event)}\n`
    case 'text':
      return event.type === 'message' ? event.text : describeEvent(event)
    case 'slack': {
      const text = prose(event, SLACK_CHARS)
        .replaceAll('&', '&amp;')
        .replaceAll('<', '&lt;')
        .replaceAll('>', '&gt;')
      return JSON.stringify({ text, mrkdwn: false, unfurl_links: false, unfurl_media: false })
    }
    case 'discord':
      return JSON.stringify({
        content: prose(event, DISCORD_CHARS),
        allowed_mentions: { parse: [] },
        flags: SUPPRESS_EMBEDS,
      })
  }
}
