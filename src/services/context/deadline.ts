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
