import type { JSX } from 'preact'
import { HELD_WORDS } from '#core/messages/held-words.ts'
import type { Snapshot } from '../snapshot.ts'
import type { Act } from './api.ts'
import { when } from './clock.ts'
import { Markdown } from './markdown.tsx'
import { Name } from './name.tsx'

export function HeldMail({
  snapshot: { held, readOnly },
  act,
}: {
  snapshot: Snapshot
  act: Act
}): JSX.Element | null {
  if (held.length === 0) return null
  return (
    <section class="card questions" aria-label="Held messages">
      <h2>
        Held messages <span class="count">{held.length}</span>
      </h2>
      <div class="scroll">
        {held.map(({ id, from, to, ts, text, waitsFor }) => (
          <article key={id}>
            <header>
              <Name name={from} /> → <Name name={to} /> <time dateTime={ts}>{when(ts)}</time>
              {!readOnly && (
                <span class="end">
                  <button type="button" onClick={() => act({ action: 'deliver', id })}>
                    Deliver
                  </button>{' '}
                  <button type="button" class="quiet" onClick={() => act({ action: 'discard', id })}>
                    Discard
                  </button>
                </span>
              )}
            </header>
            <Markdown text={text} />
            <p class="muted">{HELD_WORDS[waitsFor]}</p>
          </article>
        ))}
      </div>
    </section>
  )
}
