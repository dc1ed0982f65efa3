import type { Readable, Writable } from 'node:stream'
import { Server } from '@modelcontextprotocol/sdk/server/index.js'
import { ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js'
import { type Client, SERVER_DESCRIPTION, type StateFollower } from '#clients/client.ts'
import { CLIENTS } from '#clients/list.ts'
import type { Environment } from '#config/settings.ts'
import { digest } from '#core/secret.ts'
import type { Agent } from '#services/session/agent.ts'
import type { Bell } from '#services/session/bell.ts'
import { tellToCarryOn } from '#services/session/carry-on.ts'
import type { Launcher } from '#services/session/name-holder.ts'
import { instructions } from '../instructions.ts'
import { CallRunner } from '../tools/call-runner.ts'
import { MAX_WAIT_SECONDS } from '../tools/call-wait.ts'
import { Toolset } from '../tools/toolset.ts'
import { claudeChannel } from './channel.ts'
import { HookCalls } from './hook-calls.ts'
import { offerUnread } from './inbox-resource.ts'
import { offerPermissionRelay } from './permission-relay.ts'
import { PlanModeMail } from './plan-mode.ts'
import { StdioTransport } from './transport.ts'

export interface McpOptions {
  readonly version: string
  readonly env: Environment
  readonly input: Readable
  readonly output: Writable
  /** Added to every result, beside the agent's own. */
  readonly warnings: readonly string[]
  bells(client: Client | undefined): Bell[]
  isUnattended(): Promise<boolean>
  /** The client has gone. */
  ended(): void
}

export interface McpServer {
  client(): Client | undefined
  /** Whether the client is known to have failed, however it ended this server. */
  clientFailed(): boolean
  /** Keeps the tools in step with the registry. */
  round(): Promise<void>
  /** Ends every wait, and resolves when the calls under way have been answered. */
  drain(): Promise<void>
}

export function launcherOf(client: Client | undefined): Launcher {
  return client
    ? { client: client.id, replacesServers: client.replacesServers, otherName: client.otherName }
    : {}
}

export async function serveMcp(agent: Agent, options: McpOptions): Promise<McpServer> {
  const server = new Server(
    { name: 'agent-hq', version: options.version, description: SERVER_DESCRIPTION },
    {
      capabilities: {
        tools: { listChanged: true },
        resources: { subscribe: true },
        prompts: {},
        experimental: { 'claude/channel': {} },
      },
      instructions: instructions(agent.name),
    },
  )
  offerPermissionRelay(server, agent)
  const clientName = (): string => server.getClientVersion()?.name ?? 'unknown'
  const client = (): Client | undefined => CLIENTS.find(({ mcpName }) => mcpName === clientName())
  const planMode = new PlanModeMail(agent, options.env, client)
  const unreadChanged = offerUnread(server, agent, planMode)
  const toolset = new Toolset(agent, options.env, client)
  const calls = new CallRunner(agent, {
    tools: () => toolset.tools(),
    maxWaitSeconds: () => client()?.maxWaitSeconds ?? MAX_WAIT_SECONDS,
    backgroundsCallsAfterMs: () => client()?.backgroundsCallsAfterMs?.(options.env),
    warnings: options.warnings,
    write: (message) => transport.write(message),
  })
  const hooks = new HookCalls(agent, planMode, (message) => transport.write(message))
  let follower: StateFollower | undefined
  const transport = new StdioTransport(options.input, options.output, {
    called(id, params) {
      const session = client()?.keyInCall?.(Object(params._meta))
      if (session) agent.identify({ session })
      const callId = client()?.idOfCall?.(Object(params._meta))
      const subagent = agent.hooks.subagents.behind(callId)
      return hooks.start(client(), id, params) ?? calls.start(id, params, { subagent, callId })
    },
    cancelled(id) {
      hooks.cancel(id)
      calls.cancel(id, { keepsResults: client()?.cancelsFinishedCalls })
    },
    takesDocuments: () => toolset.hasTeam,
    ended: options.ended,
  })

  let _carriedOn: Promise<void> | undefined
  server.setRequestHandler(ListToolsRequestSchema, async () => {
    const tools = (await toolset.listed()).map((tool) => tool.listing())
    _carriedOn ??= tellToCarryOn(agent).catch(agent.report)
    return { tools }
  })
  server.oninitialized = () => {
    const [known, { env }, { context }] = [client(), options, agent]
    agent.identify(launcherOf(known))
    const conversation = known?.conversations?.current(env)
    agent.live.isResumed = Boolean(conversation && known?.conversations?.transcript(conversation))
    agent.hooks.isUnattended = options.isUnattended
    agent.hooks.sessionAt = (address) =>
      known?.sessionAt?.(address, env, agent.live.folder ?? context.settings.project)
    agent.hooks.team = async () =>
      (await import('#team/hooks.ts')).teamHooks(() => ({
        context,
        name: agent.name,
        folder: agent.live.folder,
      }))
    follower ??= known?.followState?.(
      env,
      () => agent.live.look(),
      agent.turned,
      agent.relayDialog,
      agent.relaysDialogs,
    )
    const { project, home } = context.settings
    const request = { env, project, home, since: Date.now() - performance.now() }
    agent.usage.follow = known?.followUsage?.bind(known, request)
    if (known?.login)
      agent.usage.findAccount = () => ({
        client: known.title,
        id: digest(`${known.id} ${known.login?.(env)}`, 12),
      })
    agent.live.abortsTurnAtExit = known?.abortsTurnAtExit === true
    agent.live.read = follower?.read
    agent.replies.lastTurn = follower?.lastTurn
    agent.replies.caughtUp = follower?.caughtUp
    agent.hooks.dialogs.textBeforeCall = follower?.textBeforeCall
    agent.hooks.listener = (event) => {
      if (event.kind === 'after_tool' && event.callId) calls.leftBehind(event.callId)
      follower?.hooked?.(event)
    }
    agent.live.look()
    agent.connect({
      client: clientName(),
      channel: claudeChannel(server, agent),
      whyNoChannel: known?.whyNoChannel
        ? known.whyNoChannel(env, context.settings.project)
        : known && 'its client has no channels',
      bells: options.bells(known),
      enteredPushes: known?.conversations?.followPushes(env),
      unreadChanged,
    })
  }
  server.onerror = (error) => agent.report(error.message)

  await toolset.tools()
  await server.connect(transport)
  return {
    client,
    clientFailed: () => follower?.crash?.() === true,
    async round(): Promise<void> {
      if (await toolset.round()) await server.sendToolListChanged()
    },
    async drain(): Promise<void> {
      follower?.stop()
      await calls.drain()
      await new Promise(setImmediate)
      await new Promise((flushed) => options.output.write('', flushed))
    },
  }
}
