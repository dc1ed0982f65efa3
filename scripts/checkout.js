// Makes a fresh clone runnable. It uses nothing that needs installing, and prints only to stderr,
// because under `npm start` stdout belongs to the MCP client.
import { spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))
const at = (...parts) => join(root, ...parts)
const BUILD_STAMP = at('dist', '.source')

function read(path) {
  return existsSync(path) ? readFileSync(path, 'utf8') : undefined
}

function sourceHash() {
  const sources = readdirSync(at('src'), { recursive: true }).filter((file) =>
    /\.(tsx?|css|json|png)$/.test(file),
  )
  const files = [
    'package.json',
    'package-lock.json',
    'scripts/build.js',
    ...sources.sort().map((file) => `src/${file}`),
  ]
  return files.reduce((hash, file) => hash.update(read(at(file)) ?? ''), createHash('sha256')).digest('hex')
}

function isInstalled() {
  const { devDependencies } = JSON.parse(read(at('package.json')))
  const locked = JSON.parse(read(at('package-lock.json')) ?? '{}').packages
  return Object.keys(devDependencies).every((name) => {
    const version = JSON.parse(read(at('node_modules', name, 'package.json')) ?? '{}').version
    return version && (!locked || version === locked[`node_modules/${name}`]?.version)
  })
}

function install() {
  console.error('agent-hq: installing dependencies')
  // The flags undo what `npm install --global` and NODE_ENV=production would hand down.
  const npm =
    'ci --include=dev --ignore-scripts --global=false --location=project --dry-run=false --no-audit --no-fund'
  const [command, args] = process.versions.bun
    ? [process.execPath, 'install --ignore-scripts --no-save']
    : ['npm', npm]
  const shell = command === 'npm' && process.platform === 'win32'
  const { status, error } = spawnSync(command, args.split(' '), { cwd: root, stdio: ['ignore', 2, 2], shell })
  if (status === 0) return
  throw new Error(`Installing failed${error ? ` (${error.message})` : ''}. Run "npm install" in ${root}.`)
}

/** Several agents may start from one unbuilt checkout at once. */
async function alone(work) {
  const lock = at('.building')
  for (;;) {
    try {
      mkdirSync(lock)
      break
    } catch (error) {
      if (error.code !== 'EEXIST') throw error
      if (isAbandoned(lock)) rmSync(lock, { recursive: true, force: true })
      await sleep(100)
    }
  }
  try {
    writeFileSync(join(lock, 'pid'), String(process.pid))
    await work()
  } finally {
    rmSync(lock, { recursive: true, force: true })
  }
}

function isAbandoned(lock) {
  try {
    const pid = Number(read(join(lock, 'pid')))
    if (pid) process.kill(pid, 0)
    return Date.now() - statSync(lock).mtimeMs > (pid ? 600_000 : 5000)
  } catch (error) {
    return error.code === 'ESRCH'
  }
}

/** Installs and builds whatever is missing or out of date. `tools` asks for the test tools too. */
export async function makeReady({ tools }) {
  const isBuilt = () => read(BUILD_STAMP) === sourceHash()
  if (isBuilt() && (!tools || isInstalled())) return
  await alone(async () => {
    if (!isInstalled()) install()
    if (isBuilt()) return
    const { bundle } = await import('./build.js')
    // An agent that is starting may have read the old cli.js, so its files stay unless a clean build is asked for.
    await bundle(root, { id: sourceHash().slice(0, 12) })
    writeFileSync(BUILD_STAMP, sourceHash())
  })
}

export function clean() {
  rmSync(at('dist'), { recursive: true, force: true })
}
