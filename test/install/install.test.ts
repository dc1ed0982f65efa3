import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { outsideProgram } from '../support/outside.ts'
import { telegram } from '../support/telegram.ts'
import { freePort, ROOT, world } from '../support/world.ts'

const DEMO = /pushed.*pushed.*cooldown.*queued.*Done\./s

/** Only what a package manager needs to reach its registry from this machine. */
const NETWORK = Object.fromEntries(
  Object.entries(process.env).filter(([key]) =>
    /^(NODE_EXTRA_CA_CERTS|SSL_CERT_FILE|(https?|no)_proxy|npm_config_(registry|cafile))$/i.test(key),
  ),
)

async function must(running) {
  const result = await running
  expect(result.code, result.stdout + result.stderr).toBe(0)
  return result
}

/** A git repository of the working tree, with nothing installed or built. */
async function freshClone(w, name = 'agent hq') {
  const cwd = w.folder(name)
  const list = ['ls-files', '-z', '--cached', '--others', '--exclude-standard']
  for (const file of execFileSync('git', list, {
    cwd: ROOT,
    encoding: 'utf8',
    env: { PATH: process.env.PATH, HOME: w.dir },
  }).split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(cwd, file))
  }
  const commit =
    'git init -q && git add -A && git -c user.name=test -c user.email=test@example.invalid commit -qm test'
  await must(w.run('sh', ['-c', commit], { cwd }))
  return cwd
}

async function installsAndRuns(w, source) {
  const prefix = w.folder('global')
  await must(w.run('npm', ['install', '--global', '--prefix', prefix, source], { env: NETWORK }))
  expect((await must(w.run(join(prefix, 'bin/agent-hq'), ['demo']))).stdout).toMatch(DEMO)
  return prefix
}

/** The real Claude Code may have no network, so that test runs apart, with this command in place of the build. */
async function initGreets(w, prefix) {
  const vitest = [
    join(ROOT, 'node_modules/.bin/vitest'),
    'run',
    '--project',
    'clients',
    'real-clients/init.test',
  ]
  const env = {
    TEST_INSTALLED: join(prefix, 'bin/agent-hq'),
    NO_COLOR: '1',
    ...(process.env.CI && { CI: 'true' }),
  }
  const { stdout, stderr } = await must(w.run('node', ['scripts/isolated.js', ...vitest], { cwd: ROOT, env }))
  if (stderr.includes('SKIPPED')) console.warn(stderr)
  else expect(stdout).toMatch(/Tests +1 passed/)
}

async function pluginRuns(w, root) {
  const { mcpServers } = JSON.parse(readFileSync(join(root, '.claude-plugin/plugin.json'), 'utf8'))
  const { command, args } = mcpServers['agent-hq']
  const words = args.map((arg) => arg.replace(/\$\{CLAUDE_PLUGIN_ROOT\}/, root))
  const nova = await w.agent('nova', { command: [command, ...words], env: NETWORK })
  expect(await nova.list()).toContain('nova (you)')
  await nova.stop()
}

test('in a fresh clone, npm run demo alone installs, builds and runs', async () => {
  const w = world()
  const cwd = await freshClone(w)
  expect((await must(w.run('npm', ['run', 'demo'], { cwd, env: NETWORK }))).stdout).toMatch(DEMO)
  expect((await w.run('git', ['status', '--porcelain'], { cwd })).stdout).toBe('')
})

test('in a fresh clone, npm test alone installs what it needs', async () => {
  const w = world()
  const cwd = await freshClone(w)
  const { stdout } = await must(
    w.run('npm', ['test', '--', 'ceiling'], { cwd, env: { ...NETWORK, NO_COLOR: '1' } }),
  )
  expect(stdout).toMatch(/Tests +\d+ passed/)
})

test('two agents can start at once with npm start in a fresh clone, and stdout stays clean', async () => {
  const w = world()
  const cwd = await freshClone(w)
  const options = { cwd, env: NETWORK, command: ['npm', 'start', '--silent'] }
  const [nova, summit] = await Promise.all([w.agent('nova', options), w.agent('summit', options)])
  expect((await nova.send('summit', 'hi')).text).toMatch(/^pushed /)
  await Promise.all([nova.stop(), summit.stop()])
  for (const { process } of [nova, summit]) expect(process.stdout).toMatch(/^(\{.*\}\n)+$/)
})

test('installed from npm pack, the demo runs, and init ends with a greeting on the phone', async () => {
  const w = world()
  const cwd = await freshClone(w)
  await must(w.run('npm', ['pack'], { cwd, env: NETWORK }))
  const tarball = readdirSync(cwd).find((file) => file.endsWith('.tgz'))
  await initGreets(w, await installsAndRuns(w, join(cwd, tarball)))
})

test('installed from a git URL, the demo, init and the plugin run, and after uninstall npm removes it', async () => {
  const w = world()
  const prefix = await installsAndRuns(w, `git+file://${await freshClone(w, 'repo')}`)
  await initGreets(w, prefix)
  await pluginRuns(w, join(prefix, 'lib/node_modules/agent-hq'))
  const command = join(prefix, 'bin/agent-hq')
  const { left } = (await must(w.run(command, ['uninstall', '--json']))).json()
  await must(
    w.run('sh', ['-c', left.at(-1).remedy.split(': ')[1]], {
      env: { ...NETWORK, npm_config_prefix: prefix },
    }),
  )
  expect(existsSync(command)).toBe(false)
})

test("in a fresh clone, the plugin's server installs, builds and runs", async () => {
  const w = world()
  await pluginRuns(w, await freshClone(w))
})

test('a dry run of npm publish warns of nothing, and lists no source or test', async () => {
  const w = world()
  const cwd = await freshClone(w)
  // npm looks for the command before it runs any script, and installing builds it.
  await must(w.run('npm', ['ci'], { cwd, env: NETWORK }))
  const { stdout, stderr } = await must(
    w.run('npm', ['publish', '--dry-run', '--json'], { cwd, env: NETWORK }),
  )
  // A scratch HOME has no login.
  expect(
    stderr.split('\n').filter((line) => /^npm (warn|error)/.test(line) && !line.includes('logged in')),
  ).toEqual([])
  const paths = stdout.match(/(?<="path": ")[^"]+/g)
  expect(paths).toEqual(expect.arrayContaining(['dist/cli.js', '.claude-plugin/plugin.json', 'LICENSE']))
  expect(paths.filter((path) => /^(src|test|bench|\.ci|\.github)\//.test(path))).toEqual([])
})

test("the README's install command for a clone gives a working agent-hq", async () => {
  const w = world()
  const cwd = await freshClone(w)
  const command = /^npm install (?!.*git\+).*?(?= *#|$)/m.exec(
    readFileSync(join(ROOT, 'README.md'), 'utf8'),
  )[0]
  const prefix = w.folder('global')
  await must(w.run('sh', ['-c', command], { cwd, env: { ...NETWORK, npm_config_prefix: prefix } }))
  expect((await must(w.run(join(prefix, 'bin/agent-hq'), ['demo']))).stdout).toMatch(DEMO)
})

test.for(['with', 'without'])(
  "the original's Bun entry works in a fresh clone, %s Node on PATH",
  async (node, { skip }) => {
    const bun = outsideProgram('bun', skip)
    const t = await telegram()
    const ports = { nova: await freePort(), summit: await freePort() }
    const w = world({
      nova: { port: ports.nova, botUsername: 'nova_bot' },
      summit: { botUsername: 'summit_bot' },
    })
    const checkout = await freshClone(w)
    const bin = w.folder('bin')
    symlinkSync(bun, join(bin, 'bun'))
    const start = (name) =>
      w.agent(name, {
        command: [join(bin, 'bun'), 'run', '--cwd', checkout, '--shell=bun', '--silent', 'start'],
        env: {
          ...NETWORK,
          ...t.env,
          AGENT_HQ_PORT: String(ports[name]),
          NO_PROXY: '127.0.0.1',
          ...(node === 'without' && { PATH: bin }),
        },
      })
    const [nova, summit] = await Promise.all([start('nova'), start('summit')])
    const { id, text } = await nova.send('summit', 'hello')
    expect(text).toMatch(/^pushed /)
    expect(await summit.pushed(1)).toEqual(['hello'])
    expect((await summit.send('nova', 'hi', { reply_to: id })).text).toMatch(/^pushed /)
    expect((await nova.send('summit', 'again')).text).toMatch(/^cooldown/)
    await expect.poll(t.all).toBe('[nova → @summit_bot]\nhello\n\n[summit → @nova_bot]\nhi')
    await Promise.all([nova.stop(), summit.stop()])
    expect(w.list('run')).toEqual([])
  },
)

test('installed from a git URL into a project, the demo runs', async () => {
  const w = world()
  const cwd = w.folder('project')
  await must(
    w.run('npm', ['install', '--prefix', cwd, `git+file://${await freshClone(w, 'repo')}`], { env: NETWORK }),
  )
  expect((await must(w.run(join(cwd, 'node_modules/.bin/agent-hq'), ['demo']))).stdout).toMatch(DEMO)
})
