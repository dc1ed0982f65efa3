import { setTimeout as sleep } from 'node:timers/promises'
import { type Command, InvalidArgumentError } from 'commander'
import { runAttached } from '#clients/common/attached.ts'
import { Detached } from '#clients/common/detached.ts'
import { type Launch, planLaunch } from '#clients/common/launch.ts'
import { serverCommand } from '#clients/common/server-command.ts'
import { parseWays, WAYS_HINT } from '#config/settings.ts'
import { validName } from '#core/messages/address.ts'
import { Fault, orThrow } from '#core/refusal.ts'
import { plural } from '#core/text.ts'
import { freeName, isUp } from '#services/agents/directory.ts'
import type { Cli } from '../cli.ts'
import { indent } from '../layout.ts'
import { seconds } from '../option-parsers.ts'
import { EXIT } from '../output.ts'

const STOP_SECONDS = 10

interface Options {
  readonly command: string
  readonly channel: boolean
  readonly tmux?: true
  readonly doorbell?: string
  readonly timeout: number
}

function ways(typed: string): string {
  if (parseWays(typed)) return typed
  throw new InvalidArgumentError(WAYS_HINT)
}

export function addStart(program: Command, cli: Cli): void {
  const { context, output, env, entry } = cli
  program
    .command('start')
    .description('run Claude Code, or another client, as an agent in this folder')
    .argument('<name>', "the agent's name")
    .argument('[args...]', "the client's own arguments, after --")
    .option('--tmux', 'start it detached, in tmux; implies --no-channel')
    .option(
      '--no-channel',
      'leave out the channel flag, which asks for confirmation, and rely on the doorbell',
    )
    .option('--command <program>', 'the client to run', 'claude')
    .option('--doorbell <ways>', 'the ways to ring it: session, tmux, desktop or off', ways)
    .option('--timeout <seconds>', 'with --tmux, how long to wait for it to come up', seconds, 30)
    .action(async (typed: string, args: string[], { command, channel, tmux, doorbell, timeout }: Options) => {
      const name = orThrow(freeName(context, typed))
      await cli.leaveFleet()
      const server = serverCommand(entry, context.settings, env)
      const request = { name, command, args, server, doorbell, env, project: process.cwd() }
      const launch = planLaunch({
        ...request,
        channel: channel && !tmux,
        warn: (problem) => output.warn(problem),
      })
      if (tmux) await startDetached(cli, name, launch, timeout)
      else output.exitCode = await runAttached(launch)
    })

  program
    .command('attach')
    .description('show an agent that was started with --tmux; Ctrl-b d leaves it running')
    .argument('<name>', "the agent's name")
    .action(async (typed: string) => {
      output.exitCode = await (await findDetached(cli, orThrow(validName(typed)))).attach()
    })

  program
    .command('stop')
    .description('end an agent that was started with --tmux; its mail waits')
    .argument('<name>', "the agent's name")
    .action(async (typed: string) => {
      const name = orThrow(validName(typed))
      await (await findDetached(cli, name)).stop()
      const up = !(await until(STOP_SECONDS, async () => !isUp(context, name)))
      if (up) output.exitCode = EXIT.timedOut
      output.result(
        { name, up },
        up
          ? `Its tmux session is gone, but a process still runs as ${name}.`
          : `Stopped ${name}. Its mail will wait.`,
      )
    })
}

async function startDetached(
  { context, output, env }: Cli,
  name: string,
  launch: Launch,
  timeout: number,
): Promise<void> {
  const detached = new Detached(context.settings.home, name, env)
  if ((await detached.state()) === 'running') {
    throw new Fault(
      'not_allowed',
      `${name} is in tmux already, but is not up. Use \`agent-hq attach ${name}\` or \`agent-hq stop ${name}\`.`,
    )
  }
  await detached.start(launch)
  await until(timeout, async () => isUp(context, name) || (await detached.state()) !== 'running')
  const screen = await detached.screen()
  if ((await detached.state()) !== 'running') {
    await detached.stop()
    throw new Fault('config', `the client ended as soon as it started. It showed:\n${indent(screen)}`)
  }
  await detached.release()
  if (isUp(context, name)) {
    return output.result(
      { name, up: true },
      `${name} is up. See it with \`agent-hq attach ${name}\`, end it with \`agent-hq stop ${name}\`.`,
    )
  }
  output.exitCode = EXIT.timedOut
  output.result(
    { name, up: false, screen },
    `${name}'s client is running, but the agent is not up after ${plural(timeout, 'second')}. It shows:\n${indent(screen)}\n` +
      `If it is asking something, answer once with \`agent-hq attach ${name}\`. Otherwise it may need \`agent-hq setup\`.`,
  )
}

async function findDetached({ context, env }: Cli, name: string): Promise<Detached> {
  const detached = new Detached(context.settings.home, name, env)
  if ((await detached.state()) !== 'none') return detached
  throw new Fault(
    'not_allowed',
    isUp(context, name)
      ? `${name} was not started with --tmux. Use the terminal that it runs in.`
      : `${name} is not running. Start it with \`agent-hq start ${name} --tmux\`.`,
  )
}

/** Polls, because tmux has no event for a pane that ends. */
async function until(limitSeconds: number, done: () => Promise<boolean>): Promise<boolean> {
  const deadline = performance.now() + limitSeconds * 1000
  while (!(await done())) {
    if (performance.now() > deadline) return false
    await sleep(100)
  }
  return true
}
