import type { EventEmitter } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { memberProblem } from '../office/directory.ts'
import type { Office } from '../office/office.ts'
import { type Grant, grantOf, hasExpired } from '../office/tokens.ts'
import { Denial } from './denial.ts'
import { Rate } from './rate.ts'

/** Waits and streams hold a connection each, and a rate alone does not bound those. */
const MOST_OPEN = 20
const STRANGERS_PER_MINUTE = 30
const LOOK_MS = 1000

export interface Holder extends Grant {
  /** Whether the token is still good. */
  isAllowed(): boolean
}

export interface Admitted extends Holder {
  /** Aborts when the response is over, or the token is. */
  readonly signal: AbortSignal
}

/** Decides who a request is from, and whether they may make one now. */
export class Doorman {
  readonly #office: Office
  readonly #rate: Rate
  readonly #strangers = new Rate(STRANGERS_PER_MINUTE)
  readonly #open = new Map<string, number>()

  constructor(office: Office, perMinute: number) {
    this.#office = office
    this.#rate = new Rate(perMinute)
  }

  /** For a request without a good token. Those with one are not held up, even from the same address. */
  meetStranger({ socket }: IncomingMessage): void {
    this.#strangers.spend(socket.remoteAddress ?? '')
  }

  identify(request: IncomingMessage): Holder {
    const token = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? ''
    return { ...this.#check(request, token), isAllowed: () => this.#isGood(token) }
  }

  admit(holder: Holder, { socket }: IncomingMessage, response: ServerResponse): Admitted {
    const { agent, isAllowed } = holder
    this.#rate.spend(agent)
    const problem = memberProblem(this.#office, agent)
    if (problem) throw new Denial(403, 'not_allowed', problem)
    if ((this.#open.get(agent) ?? 0) >= MOST_OPEN)
      throw new Denial(429, 'rate_limited', `${agent} has ${MOST_OPEN} requests open. Let one end first.`, {
        'retry-after': '1',
      })

    const count = (step: number): unknown => this.#open.set(agent, (this.#open.get(agent) ?? 0) + step)
    const over = new AbortController()
    const timer = setInterval(() => isAllowed() || over.abort(), LOOK_MS)
    function release(): void {
      if (sources.length === 0) return
      for (const source of sources.splice(0)) source.off('close', release)
      count(-1)
      clearInterval(timer)
      over.abort()
    }
    // A response that waits behind another on the same connection never hears that it has dropped.
    const sources: EventEmitter[] = [response, socket.setMaxListeners(0)]
    for (const source of sources) source.on('close', release)
    count(1)
    return { ...holder, signal: over.signal }
  }

  #isGood(token: string): boolean {
    try {
      const grant = grantOf(this.#office, token)
      return grant !== undefined && !hasExpired(this.#office, grant)
    } catch {
      // The next request explains why the tokens cannot be read.
      return false
    }
  }

  #check(request: IncomingMessage, token: string): Grant {
    const grant = grantOf(this.#office, token)
    if (grant && !hasExpired(this.#office, grant)) return grant
    this.meetStranger(request)
    const why = grant
      ? `this token expired at ${grant.expiresAt}.`
      : token
        ? 'this token is not known, or has been revoked.'
        : 'send the header "Authorization: Bearer <token>".'
    throw new Denial(401, 'unauthorized', `${why} The human makes one with: agent-hq token create <agent>`, {
      'www-authenticate': 'Bearer realm="agent-hq"',
    })
  }
}
