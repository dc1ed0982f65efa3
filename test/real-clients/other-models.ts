import { httpServer } from '../support/world.ts'

// Stand-ins for the model APIs of Codex, Gemini CLI and OpenCode. `script(heard)` gets what is new since the model
// last spoke. It returns `{ tool, args }` for one of our tools, `{ shell }` for a command, `{ status }` for an error,
// or nothing to end the turn with "Done.". `{ text }` chooses the words, also before a call, and `{ thought }` adds
// reasoning. For Codex and OpenCode, `{ calls }` makes several at once, each `{ name, args }` of the client's own tools.
// `{ code }` is a script for Codex's `exec`, through which its default model uses most tools.

/** Every piece of text in a part of a request, however the API nests it. */
function textIn(value) {
  if (typeof value === 'string') return value
  const parts = Array.isArray(value)
    ? value
    : ['content', 'output', 'text', 'parts', 'functionResponse', 'response'].map((key) => value?.[key])
  // The pieces of one of Codex's messages are one text.
  return parts
    .filter(Boolean)
    .map(textIn)
    .join(parts[0]?.type === 'input_text' ? '' : '\n')
}

async function standIn(script, { path, history, isModels, isTurn, events, unstreamed }) {
  const heard = []
  const requests = []
  let count = 0
  const { port } = await httpServer(async (request, response, text) => {
    if (unstreamed?.path.test(request.url))
      return response
        .writeHead(200, { 'content-type': 'application/json' })
        .end(JSON.stringify(unstreamed.body))
    if (!path.test(request.url)) return response.writeHead(404).end('{}')
    count++
    const body = JSON.parse(text)
    // The clients also ask for titles.
    if (isTurn(body)) {
      requests.push(body)
      heard.push(textIn(body[history].slice(body[history].findLastIndex(isModels) + 1)))
    }
    const action = isTurn(body) ? await script(heard.at(-1)) : undefined
    if (action?.status) {
      response.writeHead(action.status, { 'content-type': 'application/json', 'retry-after-ms': '10' })
      return response.end(
        JSON.stringify({ error: { code: action.status, message: 'Not now', ...action.error } }),
      )
    }
    response.writeHead(200, { 'content-type': 'text/event-stream' })
    for (const event of events(action, crypto.randomUUID()))
      response.write(`${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`)
    response.end()
  })
  return { url: `http://127.0.0.1:${port}`, heard, requests, count: () => count }
}

/** OpenAI's Responses API, which Codex speaks. */
export function responsesModel(script) {
  return standIn(script, {
    path: /\/responses$/,
    history: 'input',
    isModels: ({ role, type }) => role === 'assistant' || /_call$/.test(type),
    isTurn: ({ text }) => !text?.format,
    events(
      {
        tool,
        shell,
        code,
        calls = [],
        args = {},
        thought,
        text = tool || shell || code || calls[0] ? '' : 'Done.',
      } = {},
      id,
    ) {
      const call = tool
        ? { namespace: 'mcp__agent_hq', name: tool, arguments: JSON.stringify(args) }
        : shell && { name: 'exec_command', arguments: JSON.stringify({ cmd: shell, ...args }) }
      const items = [
        thought && { type: 'reasoning', id: `rs_${id}`, summary: [{ type: 'summary_text', text: thought }] },
        text && { type: 'message', role: 'assistant', id, content: [{ type: 'output_text', text }] },
        call && { type: 'function_call', call_id: id, ...call },
        code && { type: 'custom_tool_call', call_id: id, name: 'exec', input: code },
        ...calls.map(({ args, ...named }, at) => ({
          type: 'function_call',
          call_id: `${id}-${at}`,
          ...named,
          arguments: JSON.stringify(args),
        })),
      ].filter(Boolean)
      return [
        { type: 'response.created', response: { id } },
        ...items.map((item) => ({ type: 'response.output_item.done', item })),
        { type: 'response.completed', response: { id } },
      ]
    },
  })
}

export function geminiModel(script) {
  return standIn(script, {
    path: /:streamGenerateContent/,
    // It asks so for a compaction's summary.
    unstreamed: {
      path: /:generateContent/,
      body: {
        candidates: [{ content: { role: 'model', parts: [{ text: 'A summary.' }] }, finishReason: 'STOP' }],
      },
    },
    history: 'contents',
    isModels: ({ role }) => role === 'model',
    isTurn: () => true,
    events({ tool, shell, args = {}, thought, text = tool || shell ? '' : 'Done.' } = {}) {
      const functionCall = tool
        ? { name: `mcp_agent-hq_${tool}`, args }
        : shell && { name: 'run_shell_command', args: { command: shell } }
      const parts = [
        thought && { text: thought, thought: true },
        (text || !functionCall) && { text },
        functionCall && { functionCall },
      ].filter(Boolean)
      return [{ candidates: [{ content: { role: 'model', parts }, finishReason: 'STOP' }] }]
    },
  })
}

/** OpenAI's Chat Completions API, which OpenCode can speak. */
export function chatModel(script) {
  return standIn(script, {
    path: /\/chat\/completions$/,
    history: 'messages',
    isModels: ({ role }) => role === 'assistant' || role === 'system',
    isTurn: ({ tools }) => tools !== undefined,
    events(
      {
        tool,
        shell,
        read,
        calls = [],
        args = {},
        thought,
        text = tool || shell || read || calls[0] ? '' : 'Done.',
      } = {},
      id,
    ) {
      const call = tool
        ? { name: `agent-hq_${tool}`, arguments: JSON.stringify(args) }
        : read
          ? { name: 'read', arguments: JSON.stringify({ filePath: read }) }
          : shell && { name: 'bash', arguments: JSON.stringify({ command: shell, description: 'A command' }) }
      const all = call ? [call] : calls.map(({ name, args }) => ({ name, arguments: JSON.stringify(args) }))
      const delta = {
        reasoning_content: thought,
        content: text,
        tool_calls:
          all[0] &&
          all.map((one, index) => ({ index, id: `${id}-${index}`, type: 'function', function: one })),
      }
      return [{ id, choices: [{ index: 0, delta, finish_reason: all[0] ? 'tool_calls' : 'stop' }] }]
    },
  })
}
