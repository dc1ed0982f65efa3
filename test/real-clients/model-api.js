import { once } from 'node:events'
import { createServer } from 'node:http'

export function textOf(content) {
  if (typeof content === 'string') return content
  return (content ?? []).map((block) => block.text ?? textOf(block.content)).join('\n')
}

function planHeaders({ used, resetsAt }) {
  return {
    status: used >= 1 ? 'rejected' : 'allowed',
    reset: resetsAt,
    'representative-claim': 'five_hour',
    '5h-utilization': used,
    '5h-reset': resetsAt,
    '7d-utilization': 0.25,
    '7d-reset': resetsAt + 3 * 86_400,
  }
}

/**
 * Stands in for the model API. `script(agent, heard, { messages, system, tools })` gets what is new since the model last spoke and the
 * whole request. It returns a tool call as `[name, input]`, nothing to end the turn, `{ status, error }` for an error, or
 * `{ text, call, inputTokens }` to choose the words and the reported size of the context too.
 */
export async function modelApi(script) {
  const turns = []
  const asides = []
  /** The agents whose requests get a 429. */
  const limited = new Set()
  const refusals = []
  /** For a subscription: the share of its five hours that is used, and when they end, in Unix seconds. */
  const plans = new Map()
  let requests = 0
  const server = createServer(async (request, response) => {
    // A client may be killed in the middle of its request.
    const body = await request.toArray().then(Buffer.concat, () => undefined)
    if (!body) return
    const [, agent] = /^\/(\w+)\/v1\/messages(\?|$)/.exec(request.url) ?? []
    if (!agent) return response.writeHead(404).end('{}')
    requests++
    const plan = plans.get(agent)
    for (const [name, value] of Object.entries(plan ? planHeaders(plan) : {}))
      response.setHeader(`anthropic-ratelimit-unified-${name}`, String(value))
    if (limited.has(agent) || plan?.used >= 1) {
      refusals.push({ agent, at: Date.now() })
      const error = { type: 'rate_limit_error', message: 'Too many requests' }
      return response
        .writeHead(429, { 'content-type': 'application/json' })
        .end(JSON.stringify({ type: 'error', error }))
    }
    const { messages, system, tools = [], model: name } = JSON.parse(body)
    const event = messages.slice(messages.findLastIndex(({ role }) => role === 'assistant') + 1)
    const heard = event.map(({ content }) => textOf(content)).join('\n')
    // The client also asks for titles and summaries, with no tools.
    const isTurn = tools.length > 0
    if (isTurn) turns.push({ agent, heard, tools: tools.map((tool) => tool.name) })
    else asides.push({ agent, conversation: messages.map(({ content }) => textOf(content)).join('\n') })
    const reply = (isTurn && (await script(agent, heard, { messages, system, tools }))) || {}
    if (reply.status) {
      const { error = { type: 'invalid_request_error', message: 'Not now' } } = reply
      return response
        .writeHead(reply.status, { 'content-type': 'application/json' })
        .end(JSON.stringify({ type: 'error', error }))
    }
    const { call = [], text, inputTokens = 1 } = Array.isArray(reply) ? { call: reply } : reply
    const [tool, input] = call

    const id = crypto.randomUUID().replaceAll('-', '')
    const usage = { input_tokens: inputTokens, output_tokens: 1 }
    const blocks = [
      (text || !tool) && [
        { type: 'text', text: '' },
        { type: 'text_delta', text: text ?? 'Done.' },
      ],
      tool && [
        { type: 'tool_use', id: `toolu_${id}`, name: tool, input: {} },
        { type: 'input_json_delta', partial_json: JSON.stringify(input) },
      ],
    ].filter(Boolean)
    const events = [
      [
        'message_start',
        { message: { id: `msg_${id}`, type: 'message', role: 'assistant', model: name, content: [], usage } },
      ],
      ...blocks.flatMap(([content_block, delta], index) => [
        ['content_block_start', { index, content_block }],
        ['content_block_delta', { index, delta }],
        ['content_block_stop', { index }],
      ]),
      ['message_delta', { delta: { stop_reason: tool ? 'tool_use' : 'end_turn' }, usage }],
      ['message_stop', {}],
    ]
    response.writeHead(200, { 'content-type': 'text/event-stream' })
    response.end(
      events.map(([type, data]) => `event: ${type}\ndata: ${JSON.stringify({ type, ...data })}\n\n`).join(''),
    )
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    urlFor: (agent) => `http://127.0.0.1:${server.address().port}/${agent}`,
    close: () => server.close().closeAllConnections(),
    turns,
    limited,
    plans,
    /** How many requests of any kind have come for a model. */
    requests: () => requests,
    /** The requests that got a 429. */
    refusals,
    /** Requests that offered the model no tools. */
    asides,
    /** What reached that agent's model, a turn at a time. */
    heard: (agent) => turns.filter((turn) => turn.agent === agent).map(({ heard }) => heard),
  }
}

const KEY = 'sk-ant-made-up-00000000000000000000'

/** The variables, and the `~/.claude.json`, that take Claude Code past its first-run questions to a stand-in. */
export function offlineClaude(url, scratch, folders) {
  return {
    env: {
      ANTHROPIC_API_KEY: KEY,
      ANTHROPIC_BASE_URL: url,
      CLAUDE_CODE_TMPDIR: scratch,
      CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
      DISABLE_AUTOUPDATER: '1',
    },
    config: {
      hasCompletedOnboarding: true,
      customApiKeyResponses: { approved: [KEY.slice(-20)] },
      projects: Object.fromEntries(folders.map((folder) => [folder, { hasTrustDialogAccepted: true }])),
    },
  }
}
