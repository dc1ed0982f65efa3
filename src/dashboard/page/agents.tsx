import type { JSX } from 'preact'
import { EVERYONE, isPaused } from '#core/guardrails/pause.ts'
import { ago } from '#core/time.ts'
import type { Snapshot } from '../snapshot.ts'
import type { Act } from './api.ts'
import { useNow } from './clock.ts'
import { Name } from './name.tsx'

export function Agents({ snapshot, act }: { snapshot: Snapshot; act: Act }): JSX.Element {
  const { agents, stuck, readOnly } = snapshot
  const now = useNow(30_000)
  const everyone = isPaused(snapshot, EVERYONE)
  return (
    <section class="card agents" aria-label="Agents">
      <h2>
        Agents <span class="count">{agents.filter(({ up }) => up).length} up</span>
      </h2>
      {agents.length === 0 && (
        <p class="empty">
          None yet. Start one with <code>agent-hq start nova</code>.
        </p>
      )}
      <ul>
        {agents.map(({ name, up, status, description, unread, lastActive, project, branch, machine }) => {
          const paused = isPaused(snapshot, name)
          const verb = paused ? 'Resume' : 'Pause'
          const place = [machine, project?.split(/[/\\]/).at(-1), branch, lastActive && ago(lastActive, now)]
          return (
            <li key={name}>
              <header>
                <Name name={name} />
                <span class={`tag ${up ? 'good' : ''}`}>{up ? 'up' : 'down'}</span>
                {paused && <span class="tag warn">paused</span>}
                {unread > 0 &&
                  (Object.hasOwn(stuck, name) ? (
                    <span class="tag bad">{unread} stuck</span>
                  ) : (
                    <span class="tag">{unread} unread</span>
                  ))}
                {!readOnly && !everyone && (
                  <button
                    type="button"
                    class="quiet end"
                    aria-label={`${verb} ${name}`}
                    onClick={() => act({ action: 'pause', agent: name, paused: !paused })}
                  >
                    {verb}
                  </button>
                )}
              </header>
              {(status ?? description) && <p>{status ?? description}</p>}
              <p class="muted" title={project}>
                {place.filter(Boolean).join(' · ')}
              </p>
            </li>
          )
        })}
      </ul>
    </section>
  )
}
