// The least that a Node pair can do through JetStream: publish, consume, push and acknowledge.
import { createInterface } from 'node:readline'
import { jetstream, jetstreamManager } from '@nats-io/jetstream'
import { connect } from '@nats-io/transport-node'

const name = process.env.AGENT_HQ_NAME
const write = (message) => process.stdout.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`)

const nc = await connect({ servers: process.argv.at(-1), noAsyncTraces: true })
const [js, jsm] = [jetstream(nc), await jetstreamManager(nc)]
await jsm.streams.add({ name: 'bare', subjects: ['bare.*'] })
await jsm.consumers.add('bare', {
  durable_name: name,
  filter_subject: `bare.${name}`,
  ack_policy: 'explicit',
})
await (await js.consumers.get('bare', name)).consume({
  callback(message) {
    write({ method: 'notifications/claude/channel', params: message.json() })
    message.ack()
  },
})

const input = createInterface({ input: process.stdin }).on('close', () => process.exit())
input.on('line', async (line) => {
  const { id, method, params } = JSON.parse(line)
  if (method === 'initialize') write({ id, result: {} })
  if (method !== 'tools/call') return
  const { to, message } = params.arguments
  await js.publish(`bare.${to}`, JSON.stringify({ content: message, meta: { from: name } }))
  write({ id, result: { content: [{ text: 'pushed' }] } })
})
