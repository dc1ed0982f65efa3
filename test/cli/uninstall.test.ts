import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { CLIENTS } from '#clients/list.ts'
import { program } from '../support/program.ts'
import { loginctl } from '../support/systemd.ts'
import { listed, world } from '../support/world.ts'

const read = (...path) => readFileSync(join(...path), 'utf8')

test('uninstall undoes the set-up of every client and the service, and keeps what the user wrote', async () => {
  const w = world()
  program(w, 'launchctl', 'process.exit(process.argv[2] === "print" ? 113 : 0)')
  loginctl(w, 'Linger=yes')
  const manager = program(w, 'systemctl')
  const hq = (...args) => w.cli(args, { env: manager.env, cwd: w.folder('work') })
  const own = { permissions: { allow: ['Bash(ls)'] }, hooks: { Stop: [{ hooks: [{ command: 'true' }] }] } }
  writeFileSync(join(w.folder('.claude'), 'settings.json'), JSON.stringify(own))
  const written = []
  for (const args of [...CLIENTS.map(({ id }) => [id]), ['--project']])
    for (const { file, settingsFile } of (await hq('setup', ...args, '--allow-tools', '--json')).json())
      written.push(file, settingsFile ?? file)
  const files = [...new Set(written)].sort()
  const service = (await hq('service', 'install', '--json')).json().file

  const planned = (await hq('uninstall', '--dry-run', '--json')).json()
  expect(planned.removed.map(({ file }) => file).sort()).toEqual([...files, service].sort())
  expect([...files, service].filter((file) => !read(file).includes('agent-hq'))).toEqual([])

  expect((await hq('uninstall', '--json')).json()).toEqual({ ...planned, dryRun: false, failed: [] })
  expect(files.filter((file) => read(file).includes('agent-hq'))).toEqual([])
  expect(JSON.parse(read(w.dir, '.claude/settings.json'))).toEqual(own)
  expect(existsSync(service)).toBe(false)
  expect(manager.started().args.join(' ')).toMatch(/disable --now|^print/)
  expect(await hq('uninstall')).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Found nothing/) })
})

test('uninstall names what it leaves, and the agents go on', async () => {
  const w = world(listed('nova'))
  const cwd = w.folder('other')
  await w.cli(['setup', 'claude-code', '--project'], { cwd })
  const nova = await w.agent('nova', { cwd })
  w.write('telegram-token', '1:made-up')
  const { stdout } = await w.cli(['uninstall'])
  expect(stdout).toMatch(
    /running agents: nova.*project ~\/other.*setup telegram --remove.*state folder ~\/\.agent-hq.*npm uninstall/s,
  )
  expect(read(cwd, '.mcp.json')).toContain('agent-hq')
  await w.cli(['send', 'nova', 'still there?'])
  expect(await nova.pushed(1)).toEqual(['still there?'])
})

test('a broken file is named and left, and the other clients are still undone', async () => {
  const w = world()
  await w.cli(['setup', 'gemini'])
  writeFileSync(join(w.dir, '.claude.json'), '{"mcpServers": ')
  const { code, stdout } = await w.cli(['uninstall'])
  expect([code, stdout]).toEqual([1, expect.stringMatching(/Could not change:\n.*\.claude\.json, line 1/)])
  expect(read(w.dir, '.claude.json')).toBe('{"mcpServers": ')
  expect(read(w.dir, '.gemini/settings.json')).not.toContain('agent-hq')
})

test('with nothing set up it makes no file, and an agent may not run it', async () => {
  const w = world()
  const { removed, left } = (await w.cli(['uninstall', '--json'])).json()
  expect([removed, left.length, existsSync(w.home)]).toEqual([[], 1, false])
  expect(await w.cli(['uninstall'], { env: { AGENT_HQ_NAME: 'nova' } })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('only the human'),
  })
})
