// Puts a process of the product on the week's clock. The harness adds a line that calls this to the installed cli.js.
const fs = require('node:fs')
const timers = require('node:timers/promises')

/** Shorter timers keep real time. They are over soon anyway, and undici keeps its own by refreshing one. */
const LONG_MS = 2000
const LOOK_MS = 100

/** `zero` is the real time at which the monotonic clock began. Each line of `file` is a jump: `{ realAt, ahead }`. */
module.exports = function followClock(file, zero) {
  const fd = fs.openSync(file, 'r')
  const byte = Buffer.alloc(1)
  let jumps = []
  let size = 0
  function ahead() {
    if (fs.readSync(fd, byte, 0, 1, size) > 0) {
      const lines = fs.readFileSync(file, 'utf8').replace(/[^\n]*$/, '')
      size = lines.length
      jumps = lines.trim().split('\n').map(JSON.parse)
    }
    return jumps.at(-1).ahead
  }
  const realNow = () => zero + Number(process.hrtime.bigint() / 1_000_000n)
  const now = () => realNow() + ahead()

  // The kernel and Codex stamp files and records with the real time. The week begins days later, so those stand out.
  function inWeek(time) {
    if (!(time < realNow() + 1000)) return time
    ahead()
    return time + (jumps.findLast(({ realAt }) => realAt <= time)?.ahead ?? 0)
  }
  const own = { now, parse: (text) => inWeek(Real.parse(text)) }
  const Real = Date
  globalThis.Date = new Proxy(Real, {
    construct: (_, args, target) => Reflect.construct(Real, args.length > 0 ? args : [now()], target),
    get: (_, key) => (Object.hasOwn(own, key) ? own[key] : Real[key]),
  })
  for (const name of ['statSync', 'fstatSync', 'lstatSync']) {
    const real = fs[name]
    fs[name] = (...args) => {
      const stat = real(...args)
      if (typeof stat?.mtimeMs !== 'number') return stat
      return Object.assign(stat, { mtimeMs: inWeek(stat.mtimeMs), ctimeMs: inWeek(stat.ctimeMs) })
    }
  }

  // A jump is time that has passed, and not sleep. Otherwise no hourly timer could wake a model on an idle day.
  const [sinceStart, aheadAtStart] = [performance.now.bind(performance), ahead()]
  performance.now = () => sinceStart() + ahead() - aheadAtStart
  const { setTimeout: set, clearTimeout: clear } = globalThis
  const pending = new Map()
  globalThis.clearTimeout = (timer) => {
    pending.delete(timer)
    clear(timer)
  }
  globalThis.setTimeout = (action, ms, ...args) => {
    if (!(ms >= LONG_MS)) return set(action, ms, ...args)
    function fire() {
      clearTimeout(timer)
      action(...args)
    }
    const timer = set(fire, ms)
    pending.set(timer, { fire, at: now() + ms })
    return timer
  }
  // A timer fires one look late, so that the stand-in can end a long poll before its timeout does.
  let before = now()
  setInterval(() => {
    for (const { fire, at } of pending.values()) if (at < before) fire()
    before = now()
  }, LOOK_MS).unref()
  const sleep = timers.setTimeout
  timers.setTimeout = async (ms, value, options) => {
    if (!(ms >= LONG_MS)) return sleep(ms, value, options)
    for (const end = now() + ms; now() < end; ) await sleep(LOOK_MS, undefined, options)
    return value
  }
  require('node:module').syncBuiltinESMExports()
}
