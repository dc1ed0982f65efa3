import { textOf } from '../real-clients/model-api.js'

// A request to either model API, as one list: `{ heard }`, `{ said }`, and `{ tool, input, result, isError }` for a call.

export function fromClaude(messages) {
  const entries = []
  for (const { role, content } of messages) {
    for (const block of typeof content === 'string' ? [{ text: content }] : content) {
      const text = textOf([block])
      const call = block.type === 'tool_result' && entries.find(({ id }) => id === block.tool_use_id)
      if (call) Object.assign(call, { result: text, isError: block.is_error === true })
      if (block.type === 'tool_use')
        entries.push({ id: block.id, tool: block.name.split('__').at(-1), input: block.input })
      else entries.push(role === 'assistant' ? { said: text } : { heard: text })
    }
  }
  return entries
}

export function fromCodex(input) {
  const whole = (content) => (Array.isArray(content) ? content.map(({ text }) => text).join('') : content)
  const entries = []
  for (const { type, role, call_id, name, content, output, arguments: json } of input) {
    const text = (whole(content ?? output) ?? '').replace(/^Wall time.*\nOutput:/, '')
    const call = type === 'function_call_output' && entries.find(({ id }) => id === call_id)
    if (call) Object.assign(call, { result: text, isError: /^aborted/.test(text) })
    if (type === 'function_call') entries.push({ id: call_id, tool: name, input: JSON.parse(json) })
    else entries.push(role === 'assistant' ? { said: text } : { heard: text })
  }
  return entries
}
