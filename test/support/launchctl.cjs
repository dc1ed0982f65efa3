// Stands in for launchctl, as its manual and bug reports describe it, and really runs the one job that it is given.
const { spawn } = require('node:child_process')
const { existsSync, openSync, readFileSync, rmSync, writeFileSync } = require('node:fs')
const { join } = require('node:path')

const { HOME, NODE_OPTIONS } = process.env
const [stateFile, pidFile, exitFile] = ['launchd.json', 'job.pid', 'job.exit'].map((name) => join(HOME, name))
const read = (path) => (existsSync(path) ? readFileSync(path, 'utf8').trim() : '')
const state = JSON.parse(read(stateFile))
const save = (changes) => writeFileSync(stateFile, JSON.stringify(Object.assign(state, changes)))
const [command, target, file] = process.argv.slice(2)

function fail(code, text) {
  console.error(`${command.replace(/^./, (first) => first.toUpperCase())} failed: ${code}: ${text}`)
  process.exit(code)
}

// A job that was booted out stays until its process has ended.
const isLoaded = () => state.job && !(state.isLeaving && read(exitFile))

function print() {
  if (target.split('/').length === 2) return
  if (!isLoaded() || target !== state.job) fail(113, 'Could not find service')
  const [pid, code] = [read(pidFile), read(exitFile)]
  const facts = code
    ? ['state = spawn scheduled', `last exit code = ${code}`]
    : ['state = running', ...(pid ? [`pid = ${pid}`] : []), 'last exit code = (never exited)']
  console.log(`${target} = {\n${['runs = 1', ...facts].map((line) => `\t${line}\n`).join('')}}`)
}

function bootout() {
  if (!isLoaded() || target !== state.job) fail(3, 'No such process')
  save({ isLeaving: true })
  if (!read(exitFile)) process.kill(Number(read(pidFile)), 'SIGTERM')
}

function bootstrap() {
  const plist = read(file)
  const strings = (xml) =>
    [...xml.matchAll(/<(?:string|key)>(.*?)<\//g)].map(([, text]) =>
      text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code)),
    )
  const value = (key) =>
    strings(
      new RegExp(`${key}</key>(<string>.*?</string>|<(array|dict)>.*?</\\2>)`, 's').exec(plist)?.[1] ?? '',
    )
  const [session = 'Aqua'] = value('LimitLoadToSessionType')
  if (isLoaded() || state.isDisabled || session !== (target.startsWith('gui/') ? 'Aqua' : 'Background'))
    fail(5, 'Input/output error')
  if (state.isLeaving) {
    // The first try after a job has gone can fail too.
    save({ job: undefined, isLeaving: false })
    fail(5, 'Input/output error')
  }
  const words = value('EnvironmentVariables')
  const variables = words.flatMap((word, i) => (i % 2 ? [[words[i - 1], word]] : []))
  const options = `${NODE_OPTIONS} --require "${join(__dirname, 'without-grants.cjs')}"`
  const log = openSync(value('StandardErrorPath')[0], 'a')
  for (const path of [pidFile, exitFile]) rmSync(path, { force: true })
  save({ job: `${target}/${value('Label')[0]}` })
  spawn(
    'sh',
    ['-c', '"$@" & echo $! > job.pid; wait $!; echo $? > job.exit', 'sh', ...value('ProgramArguments')],
    {
      cwd: HOME,
      env: { HOME, NODE_OPTIONS: options, ...Object.fromEntries(variables) },
      stdio: ['ignore', log, log],
      detached: true,
    },
  ).unref()
}

if (target.startsWith('gui/') && !state.hasScreen) fail(125, 'Domain does not support specified action')
;({ print, bootout, bootstrap, enable: () => save({ isDisabled: false }) })[command]()
