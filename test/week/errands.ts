import { daily, HOUR, MINUTE } from './plan.js'

// What the operator does on the phone. Each errand ends when it has had its answer. `week` is in week.ts.

/** Returns once the model has read a request. It answers only when `goOn` is called. */
export async function setWorking({ phone, until }, agent) {
  let goOn: (() => void) | undefined
  const before = () => new Promise<void>((resolve) => (goOn = resolve))
  const key = phone.write(agent, 'Think hard about my week', { before })
  return { key, goOn: await until(`${agent} thinks`, () => goOn) }
}

/** Waits for the post of the agent's next dialog. */
export async function nextPrompt({ model, phone, until }, agent, after) {
  const { dialog } = await until(`${agent} opens a dialog`, () =>
    model.seen.dialogs.find((one) => one.agent === agent && one.at >= after),
  )
  return phone.shows(new RegExp(`\\b${dialog}\\b`), after, (post) => post.reply_markup)
}

/** The operator sees the prompt `ms` later, and presses `choice` or replies with `words`. */
async function settle(week, { agent, choice, ms }, request, job, words) {
  const { phone } = week
  const asked = Date.now()
  const key = phone.write(agent, request, { job })
  const post = await nextPrompt(week, agent, asked)
  await week.pass(ms)
  const settled = Date.now()
  if (choice === 'words') phone.reply(post, words)
  else phone.press(post, choice)
  if (job === 'plan' && choice === 'words') phone.press(await nextPrompt(week, agent, settled), 'Approve')
  await phone.answer(key)
}

/** Has the agent make a schedule that is due at those times. Returns the mark of its posts. */
async function askToSchedule(week, agent, request, { to, text, ...timing }, dueTimes) {
  const key = week.phone.newKey()
  const input = { to, text: `${text} (${to === 'me' ? 't' : 's'}${key})`, ...timing }
  await week.phone.ask(agent, request, { job: 'schedule', input })
  week.schedules.push({ key, agent, kind: to === 'me' ? 'task' : 'reminder', dueTimes })
  return `(s${key})`
}

/** A reminder, or with `to: 'me'` a turn of the agent's, in about `ms`. */
export function scheduleOnce(week, agent, ms, to = 'human') {
  const dueAt = Math.ceil((Date.now() + ms) / MINUTE) * MINUTE
  const at = `${new Date(dueAt).toISOString().slice(0, 16)}Z`
  const [request, text] =
    to === 'me' ? ['Send me a plan', 'Make a plan'] : ['Remind me to call the dentist', 'Call the dentist']
  return askToSchedule(week, agent, `${request} at ${at.slice(11, 16)}`, { to, text, at }, [dueAt])
}

export const ERRANDS = {
  chat: ({ phone }, { agent }) => phone.ask(agent, 'What is on today?'),

  /** The operator writes to all, and adds a line for one that is still at work on the first. */
  async hurry(week, { agent }) {
    const { phone, plan } = week
    const work = await setWorking(week, agent)
    const keys = plan.names.map((name) => phone.write(name, 'Quick: is anything urgent?'))
    await week.quiet()
    work.goOn()
    await Promise.all([work.key, ...keys].map(phone.answer))
  },

  voice: ({ phone }, { agent }) => phone.ask(agent, 'Am I free this afternoon?', {}, { as: 'voice' }),

  file({ phone }, { agent, at }) {
    const says = `Total: ${Math.round(at) % 997}`
    return phone.ask(agent, 'What does this come to?', { job: 'file' }, { as: 'file', content: says, says })
  },

  async reminder(week, { agent, ms }) {
    await scheduleOnce(week, agent, ms)
    await week.pass(ms + MINUTE)
  },

  dailyReminder(week, { agent }) {
    const input = { to: 'human', text: 'Take the pills', cron: '0 8 * * *' }
    const dueTimes = daily(8 * HOUR, Date.now(), week.plan.end)
    return askToSchedule(week, agent, 'Remind me of my pills every day at eight', input, dueTimes)
  },

  weekdayTask(week, { agent }) {
    const input = { to: 'me', text: "Make today's plan", cron: '30 7 * * 1-5' }
    const dueTimes = daily(7.5 * HOUR, Date.now(), week.plan.end, { weekdays: true })
    return askToSchedule(week, agent, 'Send me a plan on weekdays at 7:30', input, dueTimes)
  },

  permission: (week, episode) => settle(week, episode, 'Make the file, please', 'permission', 'Not today'),
  question: (week, episode) => settle(week, episode, 'Book me a table', 'question', 'Saturday would be best'),
  plan: (week, episode) => settle(week, episode, 'Plan the move', 'plan', 'Leave time for lunch'),

  /** The agent asks a peer and reports back. Its thanks then run into the pair rule. */
  async consult(week, { agent, peer }) {
    const { phone, model, until } = week
    const key = phone.write(agent, `Ask ${peer} about Thursday`, { job: 'consult', peer }, { parts: 1 })
    await phone.answer(key)
    await phone.shows(`(a${key}.1)`)
    const thanks = `(k${key})`
    const { result } = await until(`${agent} thanks ${peer}`, () =>
      model.seen.sends.find(({ input, result }) => result && input.message.includes(thanks)),
    )
    if (result.startsWith('cooldown')) {
      const post = await phone.shows(thanks)
      phone.press(post, 'Discard')
      await until('the buttons go', () => post.buttonsGone)
    } else await until(`${peer} reads that`, () => model.seen.mail.some(({ text }) => text.includes(thanks)))
    await week.pass(HOUR + MINUTE)
  },
}
