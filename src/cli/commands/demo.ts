import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Command } from 'commander'
import { HUMAN } from '#core/names.ts'
import { Fault, orThrow } from '#core/refusal.ts'
import { sentLine } from '#services/mail/describe-sent.ts'
import { send } from '#services/mail/send.ts'
import type { Cli } from '../cli.ts'
import type { DemoAgent } from '../demo-agent.ts'
import { indent } from '../layout.ts'

interface Step {
  readonly title: string
  readonly lines: string[]
}

export function addDemo(program: Command, cli: Cli): void {
  const { output, entry } = cli
  program
    .command('demo')
    .description('run two real agents through an exchange, in a scratch folder')
    .action(async () => {
      const { startDemoAgent } = await import('../demo-agent.ts')
      const home = mkdtempSync(join(tmpdir(), 'agent-hq-demo-'))
      const started: DemoAgent[] = []
      try {
        const steps = await play(home, cli, async (name) => {
          const agent = await startDemoAgent(entry, home, name)
          started.push(agent)
          return agent
        })
        output.result({ steps }, '\nDone. Your own agents and mail were not touched.')
      } finally {
        await Promise.all(started.map((agent) => agent.stop()))
        rmSync(home, { recursive: true, force: true })
      }
    })
}

async function play(
  home: string,
  { output, openContext }: Cli,
  start: (name: string) => Promise<DemoAgent>,
): Promise<Step[]> {
  const steps: Step[] = []

  function step(title: string): void {
    steps.push({ title, lines: [] })
    output.progress(`${steps.length > 1 ? '\n' : ''}${steps.length}. ${title}`)
  }

  function show(label: string, text: string, expected: string = ''): void {
    steps.at(-1)?.lines.push(`${label}: ${text}`)
    output.progress(indent(`${label.padEnd(13)} ${text.replaceAll('\n', `\n${' '.repeat(14)}`)}`))
    if (!text.startsWith(expected))
      throw new Fault('internal', `the demo expected "${expected}" and got "${text}".`)
  }

  async function say(
    agent: DemoAgent,
    args: { message: string } & Record<string, string>,
    expected: string,
  ): Promise<void> {
    show(`${agent.name} sends`, args.message)
    show('result', await agent.call('send_message', args), expected)
  }

  async function hear(agent: DemoAgent, from: string): Promise<string> {
    const { content, meta } = await agent.nextPush()
    show(
      `${agent.name} sees`,
      `<channel from="${meta.from}" id="${meta.id}">${content}</channel>`,
      `<channel from="${from}"`,
    )
    return meta.id
  }

  const [nova, summit] = await Promise.all([start('nova'), start('summit')])
  // An answered call shows that the server has seen the end of the handshake, and so will push.
  await Promise.all([nova.call('list_agents', {}), summit.call('list_agents', {})])

  step('nova writes to summit')
  await say(nova, { to: 'summit', message: 'Is Thursday free for a long run?' }, 'pushed')
  const question = await hear(summit, 'nova')

  step('summit replies')
  await say(summit, { to: 'nova', message: 'Yes, from 7 to 9.', reply_to: question }, 'pushed')
  const answer = await hear(nova, 'summit')

  step('A third message is refused, so the two cannot loop')
  await say(nova, { to: 'summit', message: 'Thanks!', reply_to: answer }, 'cooldown')

  step('summit stops, and mail waits for it')
  await summit.stop()
  const context = openContext({ AGENT_HQ_HOME: home }, home)
  const text = 'Move the run to Friday.'
  show('human sends', text)
  show('result', sentLine(orThrow(await send(context, { from: HUMAN, to: 'summit', text }))), 'queued')

  step('summit starts again')
  await hear(await start('summit'), HUMAN)
  return steps
}
