import type { JSX } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import { ID_PATTERN } from '#core/messages/message.ts'
import type { Snapshot } from '../../snapshot.ts'
import { pairsOf } from '../pairs.ts'
import { chatWith, go } from '../place.ts'

const TYPING_MS = 250

interface Props {
  readonly snapshot: Snapshot
  readonly conversation: string
  readonly q: string
}

function choicesOf(
  { agents, rooms, routes }: Snapshot,
  conversation: string,
): [string, [key: string, label: string][]][] {
  const chats = agents.map(({ name }): [string, string] => [chatWith(name), name]).sort()
  const others = pairsOf(routes)
    .filter(({ key, a }) => !a.startsWith('#') && !chats.some(([chat]) => chat === key))
    .map(({ key, a, b }): [string, string] => [key, `${a} ↔ ${b}`])
    .sort()
  const roomChoices = rooms.map(({ name }): [string, string] => [name, name])
  const isListed =
    conversation === '' || [...chats, ...roomChoices, ...others].some(([key]) => key === conversation)
  if (!isListed) others.unshift([conversation, ID_PATTERN.test(conversation) ? 'One thread' : conversation])
  return [
    ['Your chats', chats],
    ['Rooms', roomChoices],
    ['Other conversations', others],
  ]
}

export function Toolbar({ snapshot, conversation, q }: Props): JSX.Element {
  const [typed, setTyped] = useState(q)
  const timer = useRef<ReturnType<typeof setTimeout>>(undefined)
  // An effect that waited for the paint could run after the next key, and erase it.
  useLayoutEffect(() => {
    clearTimeout(timer.current)
    setTyped((now) => (now.trim() === q ? now : q))
  }, [q, conversation])
  function search(text: string): void {
    setTyped(text)
    clearTimeout(timer.current)
    const change = { q: text.trim(), at: undefined, before: undefined }
    timer.current = setTimeout(() => go(change, { replace: q !== '' }), TYPING_MS)
  }
  return (
    <div class="toolbar">
      <select
        aria-label="Conversation"
        value={conversation}
        onChange={({ currentTarget }) =>
          go({ in: currentTarget.value, q: typed.trim(), at: undefined, before: undefined })
        }
      >
        <option value="">All conversations</option>
        {choicesOf(snapshot, conversation).map(
          ([group, choices]) =>
            choices.length > 0 && (
              <optgroup key={group} label={group}>
                {choices.map(([key, label]) => (
                  <option key={key} value={key}>
                    {label}
                  </option>
                ))}
              </optgroup>
            ),
        )}
      </select>
      <input
        type="search"
        aria-label="Search"
        placeholder={conversation ? 'Search here' : 'Search all'}
        value={typed}
        onInput={(event) => search(event.currentTarget.value)}
      />
    </div>
  )
}
