import { EVERYONE } from './controls.ts'
import type { Entry } from './entry.ts'
import { mailSummary } from './ring.ts'

/** What the human is told of. The rest of the journal is bookkeeping. */
export type News = Exclude<Entry, { type: 'state' | 'ring' }>

export function isNews(entry: Entry): entry is News {
  return entry.type !== 'state' && entry.type !== 'ring'
}

const LOCKS: Record<string, (from: string, to: string) => string> = {
  cooldown: (from, to) => `${from} wants to write to ${to}, but the pair is in its cooldown`,
  awaiting_reply: (from, to) => `${from} wants to write to ${to} again, but has had no reply`,
  budget: (from, to) => `${from} wants to write to ${to}, but has used its messages for this hour`,
}

export function twinLine({ agent, holder, other }: { agent: string; holder: string; other: string }): string {
  return `${agent} is running on two machines, ${holder} and ${other}. The one on ${holder} gets all its mail`
}

/** One line, in the same words on every face. A message's own text is left to the caller. */
export function tell(news: News): string {
  switch (news.type) {
    case 'message':
      return `${news.from} → ${news.to}`
    case 'refusal':
      return `${news.from} → ${news.to}  refused: ${news.code}`
    case 'lock':
      return LOCKS[news.code]?.(news.from, news.to) ?? `${news.from} may not write to ${news.to}`
    case 'unlock':
      return `the human ${news.lock ? 'allowed one more round for' : 'unlocked'} ${news.a} and ${news.b}`
    case 'pause':
      return `the human ${news.paused ? 'paused' : 'resumed'} ${news.agent === EVERYONE ? 'everyone' : news.agent}`
    case 'stuck':
      return `${news.agent} is running but has not read ${mailSummary(news.count, news.from)}`
    case 'reaction':
      return `${news.agent} reacted ${JSON.stringify(news.reaction)} to ${news.id}`
    case 'copy_failed':
      return `a copy of ${news.agent} could not answer ${news.id}: ${news.problem}`
    case 'dismissed':
      return `the human dismissed ${news.agent}'s question ${news.id}`
    case 'withdrawn':
      return `${news.agent} stopped waiting for an answer to ${news.id}`
    case 'permission':
      return `${news.agent} asks for permission to use ${news.tool}`
    case 'verdict':
      return `operator ${news.operator} ${news.behavior === 'allow' ? 'allowed' : 'denied'} ${news.agent}'s request`
    case 'twin':
      return twinLine(news)
    case 'trigger_failed':
      return `trigger ${news.trigger} gave up on an event: ${news.problem}`
  }
}

/** The agents that a piece of news is about, and who it is from and to where it has a direction. */
function partiesTo(news: News): { from: readonly string[]; to: readonly string[] } {
  if (news.type === 'unlock') return { from: [news.a, news.b], to: [news.a, news.b] }
  if (news.type === 'stuck') return { from: news.from, to: [news.agent] }
  if ('to' in news) return { from: [news.from], to: [news.to] }
  return 'agent' in news ? { from: [news.agent], to: [] } : { from: [], to: [] }
}

export interface Filter {
  /** On either side. */
  readonly agent?: string | undefined
  readonly from?: string | undefined
  readonly to?: string | undefined
  /** Words that a message's text must all hold, in any case. */
  readonly contains?: string | undefined
}

export function wordsOf(query: string = ''): string[] {
  return query.toLowerCase().split(/\s+/).filter(Boolean)
}

export function matches(news: News, filter: Filter): boolean {
  const { from, to } = partiesTo(news)
  if (filter.agent !== undefined && ![...from, ...to].includes(filter.agent)) return false
  if (filter.from !== undefined && !from.includes(filter.from)) return false
  if (filter.to !== undefined && !to.includes(filter.to)) return false
  if (filter.contains === undefined) return true
  const text = news.type === 'message' ? news.text.toLowerCase() : ''
  return wordsOf(filter.contains).every((word) => text.includes(word))
}
