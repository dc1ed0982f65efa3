import { nextPrompt, scheduleOnce, setWorking } from './errands.ts'
import { GUARDRAILS, HOUR, MINUTE, NAMES, ON_CLAUDE } from './plan.js'

// Each fault ends when the work that it held up is done. `week` is in week.ts.

/** The first five answers to a message use no budget. */
const FLOOD = 5 + GUARDRAILS.sendsPerHour + 1

/** Brings the agent to where it is to be killed. Returns the function that sees its work through afterwards. */
async function bringTo(week, { agent, when }) {
  const { phone } = week
  if (when === 'unwatched') return () => {}
  if (when === 'idle') return () => phone.ask(agent, 'Are you there?')
  if (when === 'working') {
    const { key } = await setWorking(week, agent)
    return () => phone.answer(key)
  }
  const asked = Date.now()
  const key = phone.write(agent, 'Make the file, please', { job: 'permission' })
  const old = await nextPrompt(week, agent, asked)
  return async () => {
    const renewed = await nextPrompt(week, agent, old.at + 1)
    // A phone that is out of date still has the dead session's button, which must not answer its successor's prompt.
    phone.press(old, 'Allow')
    phone.press(renewed, 'Deny')
    await phone.answer(key)
  }
}

const isBack = ({ phone }, agent, after) => phone.shows(new RegExp(`\\b${agent}\\b.* back\\.`), after)

async function kill(week, episode, which) {
  const { agent } = episode
  const finish = await bringTo(week, episode)
  await week.quiet()
  const crash = week.begin('crash', [agent])
  process.kill(week.clientOf(agent)[which], 'SIGKILL')
  await Promise.all([finish(), isBack(week, agent, crash.from)])
  crash.end()
}

export const FAULTS = {
  killClient: (week, episode) => kill(week, episode, 'pid'),
  killTmux: (week, episode) => kill(week, episode, 'tmux'),

  /** The operator writes before the service manager has started it again. */
  async killSupervisor(week, { agent }) {
    await week.endSupervisor('SIGKILL')
    await week.phone.ask(agent, 'Is anything new?')
    week.supervise()
    await week.until('the supervisor runs', () => week.supervisors.at(-1).stdout.includes('Supervising'))
  },

  /** A reminder falls due, and the operator writes, while the machine is off. */
  async reboot(week, episode) {
    const { agent, when, ms } = episode
    const { phone } = week
    const other = when !== 'unwatched' && NAMES.find((name) => name !== agent)
    if (other) await scheduleOnce(week, other, ms / 2)
    const finish = await bringTo(week, episode)
    await week.quiet()
    const [crash, off] = [week.begin('crash', NAMES), week.begin('off')]
    await week.powerOff()
    const key = other && phone.write(other, 'Hello? Is anybody home?')
    week.clock.jumpTo(Date.now() + ms)
    off.end()
    week.supervise()
    await Promise.all([
      finish(),
      key && phone.answer(key),
      ...NAMES.map((name) => isBack(week, name, off.to)),
    ])
    crash.end()
  },

  /** It fills while one agent works on an answer. Then the operator writes to another, and a reminder falls due. */
  async fullDisk(week, { agent, ms }) {
    const { phone } = week
    const other = NAMES.find((name) => name !== agent)
    await scheduleOnce(week, other, ms / 2)
    const work = await setWorking(week, agent)
    await week.quiet()
    const full = week.begin('disk')
    const makeRoom = week.fillDisk()
    work.goOn()
    const key = phone.write(other, 'Did the parcel come?')
    await phone.shows(/disk/, full.from)
    await week.jump(ms)
    makeRoom()
    full.end()
    await Promise.all([work.key, key].map(phone.answer))
  },

  /** The machine cannot reach Telegram while an answer is ready, a reminder falls due and the operator writes. */
  async outage(week, { agent, ms }) {
    const { phone, t } = week
    await scheduleOnce(week, agent, ms / 2)
    const work = await setWorking(week, agent)
    await week.quiet()
    const outage = week.begin('outage')
    t.down = true
    work.goOn()
    await week.until('the answer is tried', () =>
      t.calls.some(({ at, text }) => at >= outage.from && text?.includes(`(a${work.key})`)),
    )
    await week.jump(ms)
    await week.until('the poll under way ends', () => !t.isPolled())
    const key = phone.write(agent, 'Did you get that?')
    t.down = false
    outage.end()
    await Promise.all([work.key, key].map(phone.answer))
  },

  /** The account passes its reserve, so that a scheduled turn must wait, and then reaches its limit. */
  async quota(week, { agent, ms }) {
    const { phone, claude } = week
    const other = ON_CLAUDE.find((name) => name !== agent)
    const resetsAt = Math.ceil((Date.now() + ms + 10 * MINUTE) / MINUTE) * 60
    const use = (used, end = resetsAt) =>
      ON_CLAUDE.map((name) => claude.plans.set(name, { used, resetsAt: end }))
    await scheduleOnce(week, other, ms / 2, 'me')
    const reserve = week.begin('reserve', ON_CLAUDE)
    use(0.95)
    await phone.ask(agent, 'One more thing: what is on today?')
    await phone.shows(/Your own messages still get answers/, reserve.from)
    await week.jump(ms)
    const limit = week.begin('limit', [agent])
    use(1)
    const key = phone.write(agent, 'And tomorrow?')
    await phone.shows(/limit, which lifts/, limit.from)
    await week.quiet()
    use(0.01, resetsAt + 5 * 3600)
    week.clock.jumpTo(resetsAt * 1000)
    for (const trouble of [reserve, limit]) trouble.end()
    await phone.answer(key)
  },

  /** The agent sends more than its budget, and the rest comes as there is room. */
  async budget(week, { agent }) {
    const { phone, model } = week
    await week.pass(HOUR + MINUTE)
    const budget = week.begin('budget', [agent])
    const key = phone.write(
      agent,
      'Send me ideas, one by one',
      { job: 'flood', count: FLOOD },
      { parts: FLOOD },
    )
    await phone.shows(`(a${key}.${FLOOD - 1})`)
    await phone.shows(/has used its messages/, budget.from)
    await week.until(`${agent} has sent all`, () =>
      model.seen.sends.some(({ input, result }) => result && input.message.includes(`(a${key}.${FLOOD})`)),
    )
    await week.jump(HOUR + MINUTE)
    budget.end()
    await Promise.all([phone.answer(key), phone.shows(`(a${key}.${FLOOD})`)])
  },

  /** The client compacts the conversation by itself, in the middle of a turn. */
  async compaction({ phone, model, until }, { agent }) {
    const asked = Date.now()
    await phone.ask(agent, 'Go through all my notes', { isLong: true })
    await until(`${agent} has compacted`, () => model.seen.compactions.some(({ at }) => at >= asked))
  },
}
