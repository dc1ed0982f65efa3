import type { ComponentChildren, JSX } from 'preact'
import { useState } from 'preact/hooks'
import { ago } from '#core/time.ts'
import type { TeamView } from '../snapshot.ts'
import { fetchDocument } from './api.ts'
import { countdown, useNow, when } from './clock.ts'
import { Markdown } from './markdown.tsx'
import { Name } from './name.tsx'

function Card({
  title,
  children,
}: {
  title: string
  children: readonly ComponentChildren[]
}): JSX.Element | null {
  if (children.length === 0) return null
  return (
    <section class="card" aria-label={title}>
      <h2>{title}</h2>
      <ul>{children}</ul>
    </section>
  )
}

/** Its text is fetched when it is opened. */
function Document({ name, number, author, ts }: TeamView['documents'][number]): JSX.Element {
  const [text, setText] = useState<string>()
  return (
    <details
      onToggle={() =>
        text === undefined && fetchDocument(name).then(setText, (error: Error) => setText(error.message))
      }
    >
      <summary>
        {name}{' '}
        <span class="muted">
          version {number}, by {author}, {ago(ts, Date.now())}
        </span>
      </summary>
      {text !== undefined && <Markdown text={text} />}
    </details>
  )
}

/** Shows nothing while the team toolset has not been used. */
export function Team({ team, choose }: { team: TeamView; choose(room: string): void }): JSX.Element {
  const now = useNow(1000)
  return (
    <>
      <Card title="Tasks">
        {team.tasks.map(({ id, title, assigner, owner, state, priority, deadline, note }) => (
          <li key={id}>
            <header>
              <span>
                <Name name={assigner} /> → <Name name={owner} />
              </span>
              {priority !== 'normal' && <span class="tag">{priority}</span>}
              <span class={`tag end ${state === 'finished' ? 'good' : state === 'escalated' ? 'warn' : ''}`}>
                {state}
              </span>
            </header>
            <p>{title}</p>
            <p class="muted">{[deadline && `Due ${when(deadline)}`, note].filter(Boolean).join(' · ')}</p>
          </li>
        ))}
      </Card>
      <Card title="Claims">
        {team.claims.map(({ scope, pattern, holder, reason, until }) => (
          <li key={`${holder} ${scope} ${pattern}`} title={scope}>
            <Name name={holder} /> <code>{pattern}</code>
            <p class="muted">{[reason, `${countdown(until - now)} left`].filter(Boolean).join(' · ')}</p>
          </li>
        ))}
      </Card>
      <Card title="Rooms">
        {team.rooms.map((room) => (
          <li key={room.name}>
            <header>
              <button type="button" class="quiet" onClick={() => choose(room.name)}>
                {room.name}
              </button>
              <span class="tag">
                {[room.mode, room.private && 'private', room.closed && 'closed'].filter(Boolean).join(', ')}
              </span>
            </header>
            <p class="muted">
              {[room.topic, room.members.map(({ name }) => name).join(', ')].filter(Boolean).join(' · ')}
            </p>
          </li>
        ))}
      </Card>
      <Card title="Documents">
        {team.documents.map((document) => (
          <li key={`${document.name} ${document.number}`}>
            <Document {...document} />
          </li>
        ))}
      </Card>
    </>
  )
}
