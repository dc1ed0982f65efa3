import { forChat, type Registry } from '#config/registry/registry.ts'
import type { Trigger } from '#config/triggers.ts'
import { describeEvent, type JournalEvent } from '#core/describe-event.ts'
import { fullText } from '#core/messages/question.ts'
import { shorten } from '#core/text.ts'

const SLACK_CHARS = 7000
const DISCORD_CHARS = 2000
const SUPPRESS_EMBEDS = 4

const CHAT_HOST = /(^|\.)(slack\.com|discord\.com|discordapp\.com|telegram\.org)$/

type Mask = (text: string) => string

/** Slack posts the `text` of any JSON, so the format alone does not tell. */
function goesToChat({ format, url }: Trigger): boolean {
  return (
    format === 'slack' || format === 'discord' || (url !== undefined && CHAT_HOST.test(new URL(url).hostname))
  )
}

function prose(event: JournalEvent, limit: number, mask: Mask): string {
  const text =
    event.type === 'message' ? `[${describeEvent(event)}]\n${fullText(event)}` : describeEvent(event)
  return shorten(mask(text), limit)
}

/** What goes on a command's stdin, or in a webhook's body. An agent's text cannot mention anyone there. */
export function payloadOf(event: JournalEvent, trigger: Trigger, registry: Registry): string {
  const mask: Mask = (text) => (goesToChat(trigger) ? forChat(registry, text) : text)
  switch (trigger.format) {
    case 'json':
      return `${JSON.stringify(event, (_, value: unknown) => (typeof value === 'string' ? mask(value) : value))}\n`
    case 'text':
      return mask(event.type === 'message' ? event.text : describeEvent(event))
    case 'slack': {
      const text = prose(event, SLACK_CHARS, mask)
        .replaceAll('&', '&amp;')
        .replaceAll('<', '&lt;')
        .replaceAll('>', '&gt;')
      return JSON.stringify({ text, mrkdwn: false, unfurl_links: false, unfurl_media: false })
    }
    case 'discord':
      return JSON.stringify({
        content: prose(event, DISCORD_CHARS, mask),
        allowed_mentions: { parse: [] },
        flags: SUPPRESS_EMBEDS,
      })
  }
}
