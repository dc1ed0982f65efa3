// Each scenario runs on one build, and returns an outline of all that it was answered. They may use only
// what the oldest release has.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { dashboard } from '../support/dashboard.ts'
import { machine, nats, sees } from '../support/fleet.ts'
import { gateway } from '../support/gateway.ts'
import { outsideProgram } from '../support/outside.ts'
import { repository } from '../support/team.ts'
import { TOKEN, telegram } from '../support/telegram.ts'
import { CLI, PATH, ROOT, WIDE, world } from '../support/world.ts'
import { using, webhook } from './builds.ts'
import { metricsOf, shapeOf } from './compare.ts'

const [REFUSED, WRONG_USAGE, TIMED_OUT] = [1, 2, 3]

function recorder(w, defaults = {}) {
  const seen = {}
  function note(step, outline) {
    // Ids differ from run to run, and a step may be repeated.
    const name = step.replace(/\b(m0\w{13}|t[\da-f]{8})\b/g, '<id>')
    if (name in seen) note(`${name} (again)`, outline)
    else seen[name] = outline
  }
  async function cli(line, exitCode = 0, options = {}) {
    const result = await w.cli(['--json', ...line.split(' ')], { ...defaults, ...options })
    expect(result.code, `${w.build.name}: ${line}\n${result.stdout}${result.stderr}`).toBe(exitCode)
    note(line, { refusal: result.json()?.error?.code, json: shapeOf(result.json()) })
    return result.json()
  }
  async function tool(agent, name, args) {
    const result = await agent.call(name, args)
    const { isError, text, messages } = result
    note(`tool ${name} ${Object.values(args).join(' ')}`, {
      refusal: isError && /^\w+/.exec(text)[0],
      messages: shapeOf(messages),
    })
    return result
  }
  return { seen, note, cli, tool }
}

/** Mail, guardrails and questions, and then all that watches them. */
export async function messaging(build) {
  const hooks = { json: await webhook(), slack: await webhook(), discord: await webhook() }
  const on = ['message', 'question', 'refusal', 'lock', 'unlock', 'pause', 'stuck']
  const w = using(
    build,
    world({
      agents: {
        nova: { description: 'Plans', roles: ['lead'] },
        summit: {},
        idle: { doorbell: { afterSeconds: 0.01 } },
      },
      doorbell: { afterSeconds: 600 },
      guardrails: { sendsPerHour: 2 },
      triggers: Object.entries(hooks).map(([format, { url }]) => ({ on, format, url })),
    }),
  )
  const { seen, note, cli, tool } = recorder(w)
  const [nova, summit] = await Promise.all(['nova', 'summit', 'idle'].map((name) => w.agent(name)))

  await tool(nova, 'list_agents', { status: 'Planning' })
  const { id } = await cli('send summit Thursday? --from nova --wait-for pushed')
  await cli('send summit Hello? --from nova', REFUSED)
  await cli('inbox summit')
  await tool(summit, 'read_messages', {})
  await tool(summit, 'send_message', { to: 'nova', message: 'Yes', reply_to: id })
  await tool(nova, 'read_messages', { id })
  await tool(nova, 'read_messages', { wait_seconds: 30 })
  await cli('send summit Thanks --from nova', REFUSED)
  await cli('unlock nova summit')
  await cli('pause nova')
  await cli('send summit Paused --from nova', REFUSED)
  await cli('resume nova')
  await cli('send idle Ignored --from nova --wait 0.01', TIMED_OUT)
  await cli('send summit Spent --from nova', REFUSED)
  await cli('pause')
  for (const args of [
    { to: 'nova', message: 'Myself' },
    { to: 'nobody', message: 'Hello' },
    { to: 'human', message: ' ' },
    { to: 'human', message: 'Hello', reply_to: 'nothing' },
    { to: 'human' },
  ])
    await tool(nova, 'send_message', args)
  await cli('send nova', REFUSED, { input: 'x'.repeat(256 * 1024 + 1) })
  await cli('unlock nova summit', REFUSED, { env: { AGENT_HQ_NAME: 'nova' } })
  await cli('send', WRONG_USAGE)
  await cli('no-such-command', WRONG_USAGE)

  const waiting = cli('send summit Branch? --wait 60')
  const [question] = (await summit.read({ wait_seconds: 60 })).messages
  await summit.send('human', 'main', { reply_to: question.id })
  await waiting
  const asking = cli('ask Deploy? --option yes --option no')
  await expect.poll(hooks.json.texts).toContain('Deploy?')
  await cli('inbox')
  const [open] = await cli('answer')
  await cli(`answer ${open.id} 1`)
  await asking
  await cli(`answer ${open.id} 2`, REFUSED)
  await cli('ask Anyone? --timeout 0.01', TIMED_OUT)
  await nova.send('human', 'Last')

  const fired = () => hooks.json.bodies.map(({ type }) => type)
  await expect.poll(hooks.json.texts).toContain('Last')
  await expect.poll(fired).toEqual(expect.arrayContaining(on.filter((event) => event !== 'question')))
  for (const [format, { bodies }] of Object.entries(hooks)) {
    await expect.poll(() => bodies).not.toEqual([])
    note(`trigger as ${format}`, shapeOf(bodies))
  }
  note('channel', shapeOf(summit.pushes))
  for (const line of ['agents', 'status', `status ${id}`, 'search Yes']) await cli(line)
  const log = await cli('log')
  const watch = w.spawn(process.execPath, [CLI, 'watch', '--json', '--limit', '50'])
  await expect.poll(() => watch.stdout).toMatch(new RegExp(`^(.+\n){${log.length},}$`))
  note('watch', shapeOf(JSON.parse(`[${watch.stdout.trim().split('\n')}]`)))

  const { started, origin, metricsToken } = await dashboard(w)
  note('dashboard', shapeOf(JSON.parse(started.stdout)))
  const metrics = await fetch(`${origin}/metrics`, { headers: { authorization: `Bearer ${metricsToken}` } })
  note('/metrics', metricsOf(await metrics.text()))
  return seen
}

export async function team(build, skip) {
  const agents = { ada: { roles: ['builder'] }, bo: { forkable: true } }
  const w = using(build, world({ ...WIDE, toolsets: ['team'], agents }))
  await repository(w, skip)
  const cwd = w.folder('app')
  const { seen, note, cli, tool } = recorder(w, { cwd })
  writeFileSync(join(w.folder('bin'), 'claude'), '#!/bin/sh\ncat >/dev/null; echo Because', { mode: 0o755 })
  const env = { CLAUDE_CODE_SESSION_ID: 'made-up', PATH: `${w.folder('bin')}:${PATH}` }
  const [ada] = await Promise.all([
    w.agent('ada', { cwd }),
    w.agent('bo', { cwd, env, clientName: 'claude-code' }),
  ])

  const details = '--kind request --priority urgent --label a --data {"n":1} --attach src/api/routes.ts'
  const { id } = await cli(`send ada Look ${details}`)
  await cli('inbox ada')
  await cli('agents')
  await ada.pushed(1)
  await ada.stop()
  const again = await w.agent('ada', { cwd })
  await again.pushed(1)
  note('channel', shapeOf(again.pushes))
  await tool(again, 'read_messages', {})
  await cli(`react ${id} seen --from ada`)
  await cli(`status ${id}`)
  await cli('send role:builder* Everyone')
  await cli('ask-copy bo Why?')

  await cli('rooms create ops --private --mode moderated --topic Work')
  await cli('rooms invite ops ada')
  await cli('rooms join ops --from ada')
  await cli('send #ops Early --from ada', REFUSED)
  await cli('send #ops @ada')
  for (const line of ['read ops --from ada', 'list', 'leave ops --from ada', 'close ops'])
    await cli(`rooms ${line}`)
  await cli('search-messages')

  await cli('claims stake src --reason Routes --ttl-seconds 600 --from ada')
  await cli('claims stake src/api --from bo', REFUSED)
  await cli('claims check src --from bo', REFUSED)
  await cli('claims list')

  await cli('documents put plan --content one')
  await cli('documents put plan --content two', REFUSED)
  for (const line of ['get plan', 'list', 'delete plan --base-version 1']) await cli(`documents ${line}`)
  await cli('documents get plan', REFUSED)

  const task = await cli('tasks assign --to ada --title Build --criteria Green --priority low --deadline 2h')
  for (const action of ['update', 'escalate']) await cli(`tasks ${action} ${task.id} --note Hm --from ada`)
  await cli('handoff ada bo --summary Half')
  await cli(`tasks finish ${task.id} --note Done --from bo`)
  await cli(`tasks cancel ${(await cli('tasks assign --to bo --title Undo')).id}`)
  await cli('tasks list')
  await cli('claims release --from bo')
  await cli('log')
  return seen
}

export async function settingUp(build) {
  const w = using(build, world())
  const { seen, note, cli } = recorder(w)
  for (const line of ['--version', '-V', '-h', 'help send']) note(line, (await w.cli(line.split(' '))).code)
  await cli('add nova --bot-username nova_bot --description Plans')
  for (const client of ['claude-code', 'claude-desktop', 'codex', 'gemini', 'cursor', 'kiro', 'vscode'])
    await cli(`setup ${client} --name nova`)
  await cli('setup cursor --remove')
  await cli('doctor')
  await cli('doctor --ping nova', REFUSED)
  await cli('remove nova')
  await cli('demo')

  const t = await telegram()
  const env = { AGENT_HQ_TELEGRAM_API: t.env.AGENT_HQ_TELEGRAM_API, AGENT_HQ_TELEGRAM_TOKEN: TOKEN }
  const pairing = w.spawn(process.execPath, [CLI, 'setup', 'telegram', '--json'], { env })
  await expect.poll(() => pairing.stderr).toMatch(/\/start\S* \d{6}/)
  t.say(/\/start\S* \d{6}/.exec(pairing.stderr)[0])
  note('setup telegram', { exitCode: (await pairing.exited)[0], json: shapeOf(JSON.parse(pairing.stdout)) })
  await cli('setup telegram --remove', 0, { env })
  w.write('agents.json', '{ "agents": ')
  await cli('agents', REFUSED)
  return seen
}

/** A real call of each route that the release describes. */
export async function rest(build, routes) {
  const w = using(build, world({ ...WIDE, agents: { ci: {}, nova: { description: 'Plans' } } }))
  const { seen, note, cli } = recorder(w)
  const [{ token }, nova, { started, as, call }] = await Promise.all([
    cli('token create ci --expires 1d'),
    w.agent('nova'),
    gateway(w),
  ])
  const outline = ({ status, code, body }) => ({ status, refusal: code, body: shapeOf(body) })
  note('gateway', shapeOf(JSON.parse(started.stdout)))
  const stream = await as(token).events()
  const asked = await as(token).send('nova', 'Ready?')
  const { id } = await nova.send('ci', 'Yes', { reply_to: asked.body.id })
  for (const route of routes) {
    const [method, path] = route.replace('{id}', id).split(' ')
    if (path === '/v1/events') continue
    const body = path === '/v1/messages' ? { to: 'human', message: 'Ship?', options: ['yes'] } : undefined
    const answer = await call(token, method, path, { body })
    expect(answer.status, `${build.name}: ${route}`).toBe(200)
    note(route, outline(answer))
  }
  await expect.poll(stream.seen).toContainEqual(expect.objectContaining({ id, state: 'read' }))
  note('GET /v1/events', shapeOf(stream.seen().map((event) => ({ ...event, type: event.event }))))

  const once = (text) => as(token).send('nova', text, {}, { 'idempotency-key': 'key' })
  await once('One')
  note('a repeated send', (await once('One')).body.repeated)
  note('a key used for another message', outline(await once('Two')))
  note('an unknown message', outline(await as(token).get('/v1/messages/nothing')))
  note('an unknown recipient', outline(await as(token).send('nobody', 'Hello')))
  note('a missing argument', outline(await as(token).send('nova')))
  await cli('pause')
  note('a guardrail', outline(await as(token).send('nova', 'Paused')))
  await cli('token list')
  await cli('token revoke ci')
  note('a revoked token', outline(await as(token).get('/v1/agents')))
  return seen
}

export async function detached(build, skip) {
  outsideProgram('tmux', skip)
  const w = using(build, world())
  const options = { env: { TMUX_TMPDIR: w.folder('t') } }
  const { seen, cli } = recorder(w, options)
  onTestFinished(() => w.cli(['stop', 'nova'], options))
  w.write('screen', 'ready')
  const client = [join(ROOT, 'test/support/fake-client.js'), build.cli, w.path('screen'), w.path('keys')]
  const script = `#!/bin/sh\nexec node ${client.map((word) => JSON.stringify(word)).join(' ')}`
  writeFileSync(join(w.dir, 'client'), script, { mode: 0o755 })
  await cli('start nova --tmux --command ./client --doorbell session')
  await cli('start nova --tmux --command ./client', REFUSED)
  await cli('stop nova')
  await cli('attach nova', REFUSED)
  await cli('start nova --tmux --command cat --timeout 0.1', TIMED_OUT)
  return seen
}

export async function fleet(build, skip) {
  const server = await nats(skip)
  const [laptop, vps] = ['laptop', 'vps'].map((name) => using(build, machine(name, server)))
  const { seen, cli, tool } = recorder(laptop)
  const [nova] = await Promise.all([laptop.agent('nova'), vps.agent('summit')])
  await sees(nova, 'summit')
  for (const line of ['agents', 'status', 'send summit Hello']) await cli(line)
  await tool(await laptop.agent('summit'), 'read_messages', {})
  await server.stop()
  await cli('send summit Lost', REFUSED)
  return seen
}
