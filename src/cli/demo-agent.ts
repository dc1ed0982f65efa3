import { spawn } from 'node:child_process'
import { EventEmitter, once } from 'node:events'
import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js'
import * as z from 'zod'

const PUSH_TIMEOUT_MS = 15_000

const pushSchema = z.object({ content: z.string(), meta: z.object({ from: z.string(), id: z.string() }) })
const resultSchema = z.object({ content: z.tuple([z.object({ text: z.string() })], z.unknown()) })

type Push = z.infer<typeof pushSchema>

/** A real server, driven the way a client drives it. */
export interface DemoAgent {
  readonly name: string
  call(tool: string, args: Record<string, string>): Promise<string>
  nextPush(): Promise<Push>
  stop(): Promise<void>
}

/** Starts a server that knows nothing of the user's own agents, state or Telegram group. */
export async function startDemoAgent(entry: string, home: string, name: string): Promise<DemoAgent> {
  const child = spawn(process.execPath, [entry, 'serve'], {
    cwd: home,
    env: { HOME: home, AGENT_HQ_HOME: home, AGENT_HQ_NAME: name },
    stdio: ['pipe', 'pipe', 'inherit'],
  })
  const exited = once(child, 'exit')
  const client = new Client({ name: 'agent-hq-demo', version: '1' })
  void exited.then(() => client.close())
  const pushes: Push[] = []
  const events = new EventEmitter()
  client.fallbackNotificationHandler = async ({ params }): Promise<void> => {
    pushes.push(pushSchema.parse(params))
    events.emit('push')
  }
  // This transport takes any two streams. The client's own would pass on parts of this environment.
  await client.connect(new StdioServerTransport(child.stdout, child.stdin))
  return {
    name,
    call: async (tool, args) =>
      resultSchema.parse(await client.callTool({ name: tool, arguments: args })).content[0].text,
    async nextPush(): Promise<Push> {
      if (pushes.length === 0) await once(events, 'push', { signal: AbortSignal.timeout(PUSH_TIMEOUT_MS) })
      return pushSchema.parse(pushes.shift())
    },
    async stop(): Promise<void> {
      child.stdin.end()
      await exited
    },
  }
}
