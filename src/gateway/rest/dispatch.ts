import type { IncomingMessage, ServerResponse } from 'node:http'
import type * as z from 'zod'
import { MAX_ENCODED_MESSAGE_BYTES } from '#core/limits.ts'
import { quote } from '#core/names.ts'
import { jsonBody } from '../body.ts'
import { checkStillAllowed, HttpError } from '../http-error.ts'
import type { RestRequest, Route } from './define-route.ts'
import { ROUTES } from './routes.ts'

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(body)}\n`)
}

function partsOf({ path }: Route, url: URL): Record<string, string> | undefined {
  const found = new RegExp(`^${path.replace(/\{(\w+)\}/g, '(?<$1>[^/]+)')}/?$`).exec(url.pathname)
  return found ? { ...found.groups } : undefined
}

function checked(schema: z.ZodObject | undefined, where: string, value: unknown): unknown {
  const parsed = schema?.safeParse(value)
  if (!schema || !parsed || parsed.success) return parsed?.data
  const problems = parsed.error.issues.slice(0, 3).map((issue) => {
    if (issue.code !== 'unrecognized_keys') return `"${issue.path.join('.') || where}": ${issue.message}`
    return issue.keys.includes('from')
      ? 'the token decides the sender, so leave out "from"'
      : `unknown key ${quote(issue.keys[0] ?? '')}`
  })
  const takes = where === 'header' ? '' : ` The ${where} takes ${Object.keys(schema.shape).join(', ')}.`
  throw new HttpError(400, 'invalid_argument', `${problems.join('; ')}.${takes}`)
}

/** Finds a request's route, and checks the request against it. Returns the function that answers it. */
export async function restCall(
  request: IncomingMessage,
  url: URL,
): Promise<(request: RestRequest) => Promise<void>> {
  const found = ROUTES.filter((one) => partsOf(one, url))
  const route = found.find(({ method }) => method === request.method)
  if (found.length === 0) throw new HttpError(404, 'not_found', 'there is no such route. See /openapi.json.')
  const allow = found.map(({ method }) => method).join(', ')
  if (!route) throw new HttpError(405, 'invalid_argument', `this route takes ${allow}.`, { allow })
  const { takes, gives } = route
  const given = {
    path: checked(takes.path, 'path', partsOf(route, url)),
    query: checked(takes.query, 'query', Object.fromEntries(url.searchParams)),
    header: checked(takes.header, 'header', request.headers),
    body: checked(takes.body, 'body', takes.body && (await jsonBody(request, MAX_ENCODED_MESSAGE_BYTES))),
  }
  return async (call) => {
    const result = await route.run(given as never, call)
    if (gives === 'events') return
    checkStillAllowed(call)
    sendJson(call.response, 200, gives.parse(result))
  }
}
