import spawn from 'cross-spawn'
import { outsideSession } from '#clients/shell.ts'
import type { Environment, Settings } from '#config/settings.ts'
import type { Trigger } from '#config/triggers.ts'
import { errorCode } from '#core/refusal.ts'

const TIMEOUT_MS = 30_000
const LONGEST_RETRY_MS = 30_000

export interface Failure {
  readonly problem: string
  /** Trying again cannot help. */
  readonly final?: boolean
  readonly retryAfterMs?: number
}

export async function postWebhook(
  url: string,
  body: string,
  { format }: Trigger,
): Promise<Failure | undefined> {
  const headers = { 'content-type': format === 'text' ? 'text/plain; charset=utf-8' : 'application/json' }
  try {
    const response = await fetch(url, {
      method: 'POST',
      headers,
      body,
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
    await response.body?.cancel()
    if (response.ok) return undefined
    const retryAfterMs = Math.min(Number(response.headers.get('retry-after')) * 1000 || 0, LONGEST_RETRY_MS)
    const { status } = response
    return {
      problem: `the webhook answered ${status}`,
      final: status < 500 && ![408, 429].includes(status),
      retryAfterMs,
    }
  } catch {
    // The error may quote the URL, which is a secret.
    return { problem: 'the webhook could not be reached' }
  }
}

/** The command runs as an agent of its own, so whatever it sends meets the guardrails and is never the human's. */
export function runProgram(
  [program = '', ...args]: readonly string[],
  input: string,
  { name }: Trigger,
  { home, registryPath, registryRequired }: Settings,
  env: Environment,
): Promise<Failure | undefined> {
  const {
    TELEGRAM_BOT_TOKEN: _,
    AGENT_HQ_TELEGRAM_TOKEN: __,
    AGENT_HQ_PORT: ___,
    ...inherited
  } = outsideSession(env)
  const isUnix = process.platform !== 'win32'
  const child = spawn(program, args, {
    cwd: home,
    env: {
      ...inherited,
      AGENT_HQ_NAME: name,
      AGENT_HQ_HOME: home,
      ...(registryRequired && { AGENT_HQ_REGISTRY: registryPath }),
    },
    stdio: ['pipe', 'ignore', 'ignore'],
    // In a group of its own, so that running too long ends its children too.
    detached: isUnix,
  })
  child.stdin?.on('error', () => {}).end(input)
  return new Promise((resolve) => {
    const timer = setTimeout(() => {
      resolve({ problem: `${program} ran for over ${TIMEOUT_MS / 1000} seconds, and was ended`, final: true })
      if (isUnix && child.pid) process.kill(-child.pid, 'SIGKILL')
      else child.kill('SIGKILL')
    }, TIMEOUT_MS)
    function end(failure: Failure | undefined): void {
      clearTimeout(timer)
      resolve(failure)
    }
    child.on('error', (error) =>
      end({ problem: `${program} could not be run (${errorCode(error)})`, final: true }),
    )
    child.on('exit', (code) =>
      end(
        code === 0
          ? undefined
          : { problem: `${program} ${code === null ? 'was killed' : `exited with ${code}`}` },
      ),
    )
  })
}
