/** How long a caller will wait, and the signal that it has gone. */
export interface Deadline {
  readonly ms: number
  readonly signal?: AbortSignal
}

/** Runs a wait with one signal that aborts when either runs out. */
export async function withDeadline<T>(
  { ms, signal }: Deadline,
  wait: (until: AbortSignal) => Promise<T>,
): Promise<T> {
  const over = new AbortController()
  const end = (): void => over.abort()
  const timer = setTimeout(end, ms)
  signal?.addEventListener('abort', end)
  if (ms === 0 || signal?.aborted) end()
  try {
    return await wait(over.signal)
  } finally {
    clearTimeout(timer)
    signal?.removeEventListener('abort', end)
  }
}

/** Waits for work that its caller can do without, but no longer than that. It then goes on, and its failure is dropped. */
export function waitAtMost(ms: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms)
    function done(): void {
      clearTimeout(timer)
      resolve()
    }
    work.then(done, done)
  })
}

/**
 * Looks now, after each change and at the deadline, until `look` finds something. `watch` returns the function that
 * stops it.
 */
export function waitFor<T>(
  deadline: Deadline,
  watch: (changed: () => void) => () => void,
  look: () => T | undefined | Promise<T | undefined>,
): Promise<T | undefined> {
  return withDeadline(deadline, async (until) => {
    let wake = (): void => {}
    const stopWatching = watch(() => wake())
    until.addEventListener('abort', () => wake())
    try {
      while (!until.aborted) {
        const changed = new Promise<void>((resolve) => {
          wake = resolve
        })
        const found = await look()
        if (found !== undefined) return found
        await changed
      }
      // The system can drop the event of a change.
      return await look()
    } finally {
      stopWatching()
    }
  })
}
