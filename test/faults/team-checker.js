// Judges claims and documents by what the clients saw. Like the other checker, it imports nothing.

/** With `mayBeStale`, a machine that is cut off may read the version that it last saw. */
export function checkTeam(history, mayBeStale = false) {
  const problems = []
  const callsOf = (tool) =>
    history.flatMap(({ name, calls, goneAt }) =>
      calls
        .filter((call) => call.tool === tool)
        .map((call) => ({ ...call, by: name, over: call.end ?? goneAt })),
    )
  const succeeded = (tool) => callsOf(tool).filter(({ outcome }) => outcome === 'ok')

  // All the resources overlap, so another agent gets one only after a release, or once the first has run out.
  const [stakes, releases] = [succeeded('stake'), callsOf('release')]
  for (const first of stakes) {
    const freedAt = Math.min(
      first.start + first.ttlMs,
      ...releases.filter(({ by, over }) => by === first.by && over >= first.start).map(({ start }) => start),
    )
    const rival = stakes.find(({ by, start, end }) => by !== first.by && start > first.end && end < freedAt)
    if (rival) problems.push({ kind: 'claim', text: `${rival.by} got a claim while ${first.by} held one` })
  }

  const [attempts, puts] = [callsOf('put'), succeeded('put')]
  const document = (text) => problems.push({ kind: 'document', text })
  if (new Set(puts.map(({ base }) => base)).size < puts.length)
    document('two puts from one version both succeeded')
  for (const { version, content, start } of succeeded('get')) {
    const written = attempts.find((put) => put.content === content)
    if (written?.base !== version - 1 || written.outcome === 'conflict')
      document(`version ${version} holds what nobody stored as it`)
    if (puts.some(({ base, content: other }) => base === version - 1 && other !== content))
      document(`version ${version} was overwritten`)
    if (!mayBeStale && puts.some(({ base, end }) => base >= version && end < start))
      document(`version ${version} was read after a later one was stored`)
  }
  const lost = callsOf('get').find(
    ({ outcome, start }) => outcome === 'not_found' && puts.some(({ end }) => end < start),
  )
  if (lost && !mayBeStale) document('the document went missing')
  return { problems, counts: { claims: stakes.length, 'document versions': puts.length } }
}
