import { join } from 'node:path'
import { expect } from 'vitest'
import { bundle } from '../../scripts/build.js'
import { isBuilt, RELEASES } from '../compat/releases.js'
import { skipWithout } from '../support/outside.ts'
import { GROUP, OPERATOR, TOKEN } from '../support/telegram.ts'
import { ROOT } from '../support/world.ts'
import { AGENTS, daily, GUARDRAILS, HOUR, ON_CLAUDE } from './plan.js'

// The operator's last hour at the terminal.

/** The stand-in has no safety check for auto mode. */
const MANUAL = ['--permission-mode', 'manual']

/** The release has no `init`, and refuses the keys that `init` writes. So it comes first, with one agent set up by hand. */
async function liveOnRelease(week, skip) {
  const { w, t, phone } = week
  const release = RELEASES.at(-1)
  if (!isBuilt(release)) skipWithout(release.name, skip)
  week.install(release.root)
  w.write('telegram-token', TOKEN)
  w.write('agents.json', {
    telegram: { groupId: GROUP, operators: [OPERATOR.id] },
    agents: { nova: { launch: { folder: week.folderOf('nova'), args: MANUAL } } },
  })
  week.supervise()
  await week.until('the release runs', () => t.isPolled() && /nova is up/.test(week.supervisors[0].stdout))
  // A server that is still starting can be too slow to take a message, and the phone is then told so.
  await week.until(
    'its agent is idle',
    () => w.list('known').includes('nova.json') && w.json('known/nova.json').activity?.state === 'idle',
  )
  await phone.ask('nova', 'Good morning. How are things?', { job: 'byTool' }, { inGroup: true })
}

/** Replaces the files under the running agent, and then restarts it as the manual says. */
async function upgrade(week) {
  week.install(ROOT)
  week.happened.push({ kind: 'upgrade', at: Date.now(), details: {}, isFault: true })
  await week.phone.ask('nova', 'I have upgraded you. Still well?', { job: 'byTool' }, { inGroup: true })
  await week.quiet()
  await week.endSupervisor('SIGTERM')
  await week.hq('down')
}

async function init(week) {
  const { t, plan, hq, phone } = week
  const set = (key, value) => hq('config', 'set', key, JSON.stringify(value))
  if (plan.upgrade && !plan.upgrade.keepsGroup) await hq('config', 'unset', 'telegram')
  const agents = plan.names.flatMap((name) => {
    const { client, description } = AGENTS[name]
    return [
      '--agent',
      name,
      '--folder',
      week.folderOf(name),
      '--description',
      description,
      '--client',
      client,
    ]
  })
  const choices = '--telegram --relay-prompts --remote-control --schedules --reserve 10 --no-service'
  const run = week.spawn(['init', '--yes', ...agents, ...choices.split(' ')], {
    AGENT_HQ_TELEGRAM_TOKEN: TOKEN,
  })
  if (plan.upgrade?.keepsGroup) t.started()
  else {
    const [, code] = await week.until('init shows its link', () => /\?start=(\S+)\s/.exec(run.stderr))
    phone.type(`/start ${code}`)
  }
  expect((await run.exited)[0], run.stderr).toBe(0)
  await phone.shows('(hello)')
  for (const name of plan.names.filter((one) => ON_CLAUDE.includes(one))) {
    await set(`agents.${name}.launch.args`, MANUAL)
    await hq('restart', name)
  }
  await set('guardrails.sendsPerHour', GUARDRAILS.sendsPerHour)
  // The stand-in for a voice note holds its words.
  await set('telegram.transcribe', ['cat'])
}

/** A schedule that only the terminal can make. Each night its command finds no work, and so must wake nobody. */
async function addNightlyCheck(week) {
  const log = join(week.w.dir, 'checks')
  const key = week.phone.newKey()
  const [agent] = week.plan.names
  const command = `echo >> '${log}'; exit 1`
  await week.hq(
    'schedules',
    'add',
    agent,
    `Deal with the orders (t${key})`,
    '--cron',
    '0 3 * * *',
    '--if',
    command,
  )
  week.schedules.push({
    key,
    agent,
    kind: 'check',
    log,
    dueTimes: daily(3 * HOUR, Date.now(), week.plan.end),
  })
}

/** `takeOut` is a plugin for the bundler, which spoils the build. */
export async function setUp(week, skip, takeOut) {
  const { w, plan } = week
  if (plan.upgrade) {
    await liveOnRelease(week, skip)
    await upgrade(week)
  } else {
    w.write('../build/package.json', { type: 'module' })
    await bundle(ROOT, { dist: w.folder('build/dist'), plugins: [takeOut] })
    week.install(w.folder('build'))
  }
  await init(week)
  await addNightlyCheck(week)
  week.supervise()
  await week.until('the supervisor runs', () => week.supervisors.at(-1).stdout.includes('Supervising'))
  await Promise.all(plan.names.map((name) => week.phone.ask(name, 'I am off for a week. Are you with me?')))
}
