import { httpServer } from '../support/world.ts'

function textOf(content) {
  if (typeof content === 'string') return content
  return (content ?? []).map((block) => block.text ?? textOf(block.content)).join('\n')
}

/**
 * Stands in for the model API. `script(agent, heard)` gets what is new since the model last spoke, and
 * returns a tool call as `[name, input]`, or nothing to end the turn.
 */
export async function model(script) {
  const turns = []
  const asides = []
  const { port } = await httpServer((request, response, body) => {
    const [, agent] = /^\/(\w+)\/v1\/messages(\?|$)/.exec(request.url) ?? []
    if (!agent) return response.writeHead(404).end('{}')
    const { messages, tools = [], model: name } = JSON.parse(body)
    const event = messages.slice(messages.findLastIndex(({ role }) => role === 'assistant') + 1)
    const heard = event.map(({ content }) => textOf(content)).join('\n')
    // The client also asks for titles and summaries, with no tools.
    const isTurn = tools.length > 0
    if (isTurn) turns.push({ agent, heard, tools: tools.map((tool) => tool.name) })
    else asides.push({ agent, conversation: messages.map(({ content }) => textOf(content)).join('\n') })
    const [tool, input] = (isTurn && script(agent, heard)) || []

    const id = crypto.randomUUID().replaceAll('-', '')
    const usage = { input_tokens: 1, output_tokens: 1 }
    const events = [
      [
        'message_start',
        { message: { id: `msg_${id}`, type: 'message', role: 'assistant', model: name, content: [], usage } },
      ],
      [
        'content_block_start',
        {
          index: 0,
          content_block: tool
            ? { type: 'tool_use', id: `toolu_${id}`, name: tool, input: {} }
            : { type: 'text', text: '' },
        },
      ],
      [
        'content_block_delta',
        {
          index: 0,
          delta: tool
            ? { type: 'input_json_delta', partial_json: JSON.stringify(input) }
            : { type: 'text_delta', text: 'Done.' },
        },
      ],
      ['content_block_stop', { index: 0 }],
      ['message_delta', { delta: { stop_reason: tool ? 'tool_use' : 'end_turn' }, usage }],
      ['message_stop', {}],
    ]
    response.writeHead(200, { 'content-type': 'text/event-stream' })
    response.end(
      events.map(([type, data]) => `event: ${type}\ndata: ${JSON.stringify({ type, ...data })}\n\n`).join(''),
    )
  })
  return {
    urlFor: (agent) => `http://127.0.0.1:${port}/${agent}`,
    turns,
    /** Requests that offered the model no tools. */
    asides,
    /** What reached that agent's model, a turn at a time. */
    heard: (agent) => turns.filter((turn) => turn.agent === agent).map(({ heard }) => heard),
  }
}
