import { httpServer } from '../support/world.ts'

/**
 * Stands in for OpenAI's Responses API, which Codex speaks. `script(heard)` gets the latest input, and returns
 * an output item, or nothing to end the turn.
 */
export async function responsesModel(script) {
  const heard = []
  const requests = []
  const { port } = await httpServer((request, response, body) => {
    if (!request.url.endsWith('/responses')) return response.writeHead(404).end('{}')
    requests.push(JSON.parse(body))
    const { content, output } = requests.at(-1).input.at(-1)
    const said = content ?? output ?? ''
    heard.push(typeof said === 'string' ? said : said.map(({ text }) => text).join('\n'))
    const id = crypto.randomUUID()
    const call = script(heard.at(-1))
    const item = call
      ? { call_id: id, ...call }
      : { type: 'message', role: 'assistant', id, content: [{ type: 'output_text', text: 'Done.' }] }
    const events = [
      { type: 'response.created', response: { id } },
      { type: 'response.output_item.done', item },
      { type: 'response.completed', response: { id } },
    ]
    response.writeHead(200, { 'content-type': 'text/event-stream' })
    response.end(events.map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`).join(''))
  })
  return { url: `http://127.0.0.1:${port}`, heard, requests }
}
