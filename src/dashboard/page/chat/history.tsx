import type { JSX } from 'preact'
import { useLayoutEffect, useState } from 'preact/hooks'
import { HUMAN } from '#core/names.ts'
import type { IndexedMessage } from '#services/history/message-index.ts'
import type { Messages } from '../../history.ts'
import type { Snapshot } from '../../snapshot.ts'
import { useFetched } from '../connection/fetched.ts'
import { openConversation } from '../place.ts'
import { Log } from './log.tsx'
import { MessageView } from './message.tsx'

const STEP = 50

/** The messages that are loaded, around one of them, so that new ones push none out. Without it, they are the latest. */
interface Window {
  readonly at: string
  readonly earlier: number
  readonly later: number
}

interface Props {
  readonly snapshot: Snapshot
  readonly conversation: string
  readonly openAt: string | undefined
  toLatest(): void
}

function threadOf(message: IndexedMessage | undefined): string | undefined {
  return message?.thread ?? message?.id
}

/** A few pages of a conversation at a time, so that the size of the history costs the browser nothing. */
export function History({ snapshot, conversation, openAt, toLatest }: Props): JSX.Element {
  const [window, setWindow] = useState<Window | undefined>(
    openAt === undefined ? undefined : { at: openAt, earlier: STEP / 2, later: STEP },
  )
  const [isAtEnd, setAtEnd] = useState(!openAt)
  const bounds = window && { at: window.at, earlier: String(window.earlier), later: String(window.later) }
  const { value: page, problem } = useFetched<Messages>('page/messages', {
    query: { pair: conversation, ...bounds },
    revision: snapshot.revision,
  })
  const { messages = [], start = 0, later = 0 } = page ?? {}
  const [first, last] = [messages[0]?.id, messages.at(-1)?.id]
  const [isBrowsing, setBrowsing] = useState(openAt !== undefined)
  const follows = !isBrowsing && later === 0
  // An effect that waited for the paint could run after a press on Earlier, and undo it.
  useLayoutEffect(() => {
    if (follows && isAtEnd) setWindow(undefined)
    else if (!window && last) setWindow({ at: last, earlier: STEP - 1, later: STEP })
  }, [follows && isAtEnd, last])
  function readOn(at: string | undefined): void {
    setBrowsing(true)
    if (at) setWindow({ at, earlier: STEP, later: 2 * STEP })
  }

  const stuck = new Set(Object.values(snapshot.stuck).flat())
  const isChat = conversation.split(':').includes(HUMAN)
  return (
    <div class="history">
      <Log label="Messages" openAt={openAt} follows={follows} onEnd={setAtEnd}>
        {start > 0 && (
          <button key="earlier" type="button" class="more" onClick={() => readOn(first)}>
            Earlier ({start.toLocaleString()})
          </button>
        )}
        {page?.total === 0 && <p class="empty">No messages yet.</p>}
        {messages.map((message, at) => {
          const { id, threadLength = 1 } = message
          const thread = threadOf(message) ?? id
          const isReply = thread === threadOf(messages[at - 1])
          const look = [isReply && !isChat && thread !== conversation && 'reply', id === openAt && 'sought']
          return (
            <MessageView
              key={id}
              message={message}
              isStuck={stuck.has(id)}
              answers={messages.find((one) => one.question && one.id === message.replyTo)}
              look={look.filter(Boolean).join(' ')}
            >
              {message.thread && !isReply && thread !== conversation && (
                <button type="button" class="quiet" onClick={() => openConversation(thread, id)}>
                  Show the whole thread ({threadLength.toLocaleString()})
                </button>
              )}
            </MessageView>
          )
        })}
        {later > 0 && (
          <button key="later" type="button" class="more" onClick={() => readOn(last)}>
            Later ({later.toLocaleString()})
          </button>
        )}
      </Log>
      <div class="floating">
        {problem && <p class="tag warn">{problem}</p>}
        {page && !(isAtEnd && later === 0) && (
          <button type="button" onClick={toLatest}>
            To the latest ↓
          </button>
        )}
      </div>
    </div>
  )
}
