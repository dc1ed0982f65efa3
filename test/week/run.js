// `npm run test:week` is the long form. `-- --short` is CI's, and `-- --seed 7` takes another course.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { parseArgs } from 'node:util'
import { CONTROLS } from './controls.js'

const { values } = parseArgs({
  options: {
    short: { type: 'boolean' },
    seed: { type: 'string', default: '1' },
    'no-controls': { type: 'boolean' },
  },
})
if (!/^\d+$/.test(values.seed)) throw new Error('--seed takes a whole number')

/** Each week has mounts of its own, for its small disk and its boot id. Its processes end with the shell around it. */
async function passes(file, more) {
  const apart = ['--mount', '--pid', '--fork', '--kill-child', '--mount-proc', 'sh', '-c', '"$@"; exit', 'sh']
  const vitest = ['vitest', 'run', file, '--project', 'week', '--disable-console-intercept']
  const env = { ...process.env, WEEK_SEED: values.seed, ...more }
  const [code] = await once(spawn('unshare', [...apart, ...vitest], { stdio: 'inherit', env }), 'exit')
  return code === 0
}

async function controlsAreCaught() {
  const results = []
  for (const name of Object.keys(CONTROLS)) results.push(await passes('control.test', { WEEK_CONTROL: name }))
  return results.every(Boolean)
}

const results = await Promise.all([
  passes('test/week/week.test.ts', { WEEK_FORM: values.short ? 'short' : 'long' }),
  values['no-controls'] || controlsAreCaught(),
])
process.exit(results.every(Boolean) ? 0 : 1)
