import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { DEADLINE_MS } from './checker.js'
import { ERRANDS } from './errands.ts'
import { FAULTS } from './faults.ts'
import { weekMachine } from './machine.ts'
import { scriptedModel } from './model.js'
import { phoneFor } from './phone.ts'
import { GUARDRAILS, HOUR } from './plan.js'
import { setUp } from './set-up.ts'

const QUIET_MS = 400
/** Idle days pass in steps, so that a timer that sets the next one gets to run more than once. */
const IDLE_STEP = 4 * HOUR

/** Gives up only when the checker can judge whatever began before the wait. */
async function until(what, look) {
  for (const end = performance.now() + DEADLINE_MS + 1000; performance.now() < end; await sleep(25)) {
    const found = look()
    if (found) return found
  }
  throw new Error(`waited in vain until ${what}`)
}

/** Lives through a plan, and returns what the stand-ins and the harness saw. */
export async function runWeek(plan, skip, takeOut?) {
  const began = performance.now()
  const model = scriptedModel()
  const machine = await weekMachine(model, plan.start, skip)
  const { t, clock } = machine
  const phone = phoneFor(machine, model, until)
  const [schedules, troubles, happened, checks, modelRequests] = [[], [], [], [], []]

  function watch() {
    while (modelRequests.length < machine.modelRequests()) modelRequests.push({ at: Date.now() })
    for (const { key, log } of schedules.filter(({ log }) => log && existsSync(log)))
      while (checks.length < readFileSync(log).length) checks.push({ key, at: Date.now() })
  }

  /** Waits until nothing has been posted or asked of a model for a moment. A kill during a post would repeat it. */
  async function quiet() {
    const count = () =>
      t.calls.filter(({ method }) => method !== 'getUpdates').length + machine.modelRequests()
    for (let before = -1; before !== count(); await sleep(QUIET_MS)) before = count()
    watch()
  }

  /** Waits for every run that is due by now. */
  async function runsArrive() {
    for (const { key, kind, dueTimes } of schedules) {
      const dueAt = dueTimes.findLast((time) => time <= Date.now())
      const isSince = ({ at }) => at >= dueAt
      if (dueAt && kind !== 'check') await phone.shows(`(s${key})`, dueAt)
      // A build that skips the command goes straight to the model.
      else if (dueAt)
        await until('the check is made', () => watch() || [...checks, ...modelRequests].some(isSince))
    }
  }

  /** Moves the clock on to that time, and stops at each time on the way at which something is due. */
  async function passUntil(time) {
    const { from, to } = plan.idle
    const idleSteps = Array.from(
      { length: (to - from) / IDLE_STEP + 1 },
      (_, step) => from + step * IDLE_STEP,
    )
    const stops = [...schedules.flatMap(({ dueTimes }) => dueTimes), ...idleSteps, time]
    for (const stop of stops.filter((one) => one > Date.now() && one <= time).sort((a, b) => a - b)) {
      await runsArrive()
      await quiet()
      clock.jumpTo(stop)
    }
    await runsArrive()
  }

  const week = {
    ...machine,
    plan,
    model,
    phone,
    schedules,
    happened,
    until,
    quiet,
    pass: (ms) => passUntil(Date.now() + ms),
    /** Moves the clock on while a fault keeps what is due from arriving. */
    async jump(ms) {
      await quiet()
      clock.jumpTo(Date.now() + ms)
      await quiet()
    },
    /** Notes a trouble of those agents, or of all. It lasts until its `end` is called. */
    begin(cause, agents?) {
      const trouble = { cause, agents, from: Date.now(), to: Number.POSITIVE_INFINITY }
      troubles.push(trouble)
      return Object.assign(trouble, { end: () => Object.assign(trouble, { to: Date.now() }) })
    },
  }

  let unfinished: string | undefined
  try {
    await setUp(week, skip, takeOut)
    for (const episode of [...plan.first, ...plan.episodes]) {
      const { kind, at = 0, ...details } = episode
      await passUntil(at)
      await quiet()
      happened.push({ kind, at: Date.now(), details, isFault: kind in FAULTS })
      await (FAULTS[kind] ?? ERRANDS[kind])(week, episode)
    }
    await passUntil(plan.end)
    await quiet()
  } catch (error) {
    if (error.code === 'VITEST_PENDING') throw error
    unfinished = error.message
  }
  watch()

  const record = {
    ...model.seen,
    guardrails: GUARDRAILS,
    idle: plan.idle,
    endedAt: Date.now(),
    realMs: performance.now() - began,
    happened,
    troubles,
    schedules,
    checks,
    modelRequests,
    messages: phone.messages,
    decisions: phone.decisions,
    acts: phone.acts,
    posts: phone.posts(),
    files: [...new Set(plan.names.flatMap((name) => readdirSync(machine.folderOf(name))))],
    clients: machine.clients,
    violations: t.violations,
  }
  const evidence = [
    ...machine.supervisors.map(({ stdout, stderr }) => stdout + stderr),
    ...plan.names.map((name) => machine.tmux.pane(name).screen()),
    ...machine.w.list('journal').map((file) => machine.w.read(`journal/${file}`)),
  ]
  return { record, unfinished, evidence }
}
