import { type JSX, render } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { EVERYONE } from '#core/guardrails/pause.ts'
import { plural } from '#core/text.ts'
import { Agents } from './agents.tsx'
import { type Act, type Done, postAction, useLive } from './api.ts'
import { Conversation } from './conversation.tsx'
import { Graph } from './graph.tsx'
import { Guardrails } from './guardrails.tsx'
import { HeldMail } from './held.tsx'
import { pairsOf } from './pairs.ts'
import { Questions } from './questions.tsx'
import { Team } from './team.tsx'
import { Traffic } from './traffic.tsx'

const NOTICE_MS = 6000

/** It follows the system until it is pressed. */
function ThemeButton(): JSX.Element {
  const [chosen, setChosen] = useState(localStorage.getItem('theme'))
  const isDark = chosen ? chosen === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches
  const other = isDark ? 'light' : 'dark'
  useEffect(() => {
    if (!chosen) return
    localStorage.setItem('theme', chosen)
    document.documentElement.dataset.theme = chosen
  }, [chosen])
  return (
    <button type="button" aria-label={`Use the ${other} theme`} onClick={() => setChosen(other)}>
      {isDark ? 'Light' : 'Dark'}
    </button>
  )
}

function Page(): JSX.Element {
  const { snapshot, problem } = useLive()
  const [pair, setPair] = useState('')
  const [done, setDone] = useState<Done>()
  const questionCount = snapshot?.questionCount ?? 0
  const everyonePaused = snapshot?.paused.includes(EVERYONE) ?? false
  const replies = (snapshot?.unread.human ?? 0) - questionCount
  const pairs = pairsOf(snapshot?.routes ?? [])

  const act: Act = async (action) => {
    const result = await postAction(action)
    setDone(result)
    return result.ok
  }
  useEffect(() => {
    const timer = setTimeout(() => setDone(undefined), done?.ok ? NOTICE_MS : 3 * NOTICE_MS)
    return () => clearTimeout(timer)
  }, [done])
  useEffect(() => {
    document.title = questionCount > 0 ? `(${questionCount}) Agent HQ` : 'Agent HQ'
  }, [questionCount])

  return (
    <>
      <header class="top">
        <h1>Agent HQ</h1>
        {snapshot?.readOnly && <span class="tag">read-only</span>}
        {everyonePaused && <span class="tag warn">everyone is paused</span>}
        <span class="end">
          {replies > 0 && !snapshot?.readOnly && (
            <button type="button" class="quiet" onClick={() => act({ action: 'mark_read' })}>
              Mark {plural(replies, 'message')} to you read
            </button>
          )}
          {snapshot && !snapshot.readOnly && (
            <button type="button" onClick={() => act({ action: 'pause', paused: !everyonePaused })}>
              {everyonePaused ? 'Resume all' : 'Pause all'}
            </button>
          )}
          <ThemeButton />
        </span>
      </header>
      {problem && (
        <p class="problem" role="alert">
          {problem}
        </p>
      )}
      {snapshot && (
        <main>
          <div class="column middle">
            <Questions snapshot={snapshot} act={act} />
            <HeldMail snapshot={snapshot} act={act} />
            <Conversation snapshot={snapshot} pairs={pairs} pair={pair} choosePair={setPair} act={act} />
          </div>
          <div class="column left">
            <Agents snapshot={snapshot} act={act} />
            <Guardrails snapshot={snapshot} act={act} />
          </div>
          <div class="column right">
            <Graph pairs={pairs} selected={pair} />
            <Traffic traffic={snapshot.traffic} />
            <Team team={snapshot.team} choose={setPair} />
          </div>
        </main>
      )}
      <p role="status" class={done ? `notice ${done.ok ? '' : 'bad'}` : 'silent'}>
        {done?.text}
      </p>
    </>
  )
}

render(<Page />, document.body)
