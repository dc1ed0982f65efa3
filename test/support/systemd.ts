import { mkdirSync, readdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { expect, onTestFinished, vi } from 'vitest'
import { outsideProgram, skipWithout } from './outside.ts'

/** Puts a `loginctl` that says that beside the test's other programs. */
export function loginctl(w, said) {
  writeFileSync(join(w.folder('my bin'), 'loginctl'), `#!/bin/sh\necho '${said}'\n`, { mode: 0o755 })
}

/** A new cgroup inside this process's own. */
function newCgroup(name, skip) {
  const mount = /^\S+ (\S+) cgroup2 rw/m.exec(readFileSync('/proc/mounts', 'utf8'))?.[1]
  const own = /^0::(.*)/m.exec(readFileSync('/proc/self/cgroup', 'utf8'))?.[1]
  try {
    mkdirSync(join(mount, own, name))
    return join(mount, own, name)
  } catch {
    return skipWithout('a cgroup2 file system that it may write to', skip)
  }
}

function removeCgroup(path) {
  for (const entry of readdirSync(path, { withFileTypes: true }))
    if (entry.isDirectory()) removeCgroup(join(path, entry.name))
  rmdirSync(path)
}

/** The manager sees only its own cgroup, at the path that it has on a real machine, and an empty /run. */
const BOOT = `echo $$ > "$0/cgroup.procs" && exec unshare --mount --cgroup sh -ec '
  mount -t tmpfs none /run; mkdir -p /run/systemd/system; mount -t cgroup2 none /sys/fs/cgroup
  own=/sys/fs/cgroup/user.slice/user-0.slice/user@0.service; mkdir -p $own; echo $$ > $own/cgroup.procs
  exec "$0" --user --log-target=console' "$1"`

/** A real `systemd --user` for the world's HOME, which ends with the test. `boot` starts it, and `halt` ends it. */
export function userSystemd(w, skip) {
  if (process.platform !== 'linux' || process.getuid() !== 0) skipWithout('root on Linux', skip)
  const systemd = outsideProgram('systemd', skip, ['/lib/systemd'])
  // systemd-run needs the user's bus, which Debian's dbus-user-session sets up.
  outsideProgram('dbus.socket', skip, ['/lib/systemd/user'])
  const cgroup = newCgroup(basename(w.dir), skip)
  const runtime = join(w.dir, 'run')
  mkdirSync(runtime, { mode: 0o700 })
  const env = { XDG_RUNTIME_DIR: runtime }
  const units = [join(w.dir, '.config/systemd/user'), join(runtime, 'systemd/transient'), '/lib/systemd/user']
  // Nothing that this machine has enabled for its users is started.
  const own = {
    SYSTEMD_UNIT_PATH: units.join(':'),
    SYSTEMD_GENERATOR_PATH: w.folder('none'),
    SYSTEMD_ENVIRONMENT_GENERATOR_PATH: w.folder('none'),
  }
  const systemctl = (...args) => w.run('systemctl', ['--user', ...args], { env })
  let manager: ReturnType<typeof w.spawn>
  async function halt() {
    manager?.child.kill('SIGTERM')
    await manager?.exited
  }
  onTestFinished(async () => {
    await halt()
    await vi.waitFor(() => removeCgroup(cgroup), { timeout: 10_000 })
  })
  return {
    env,
    systemctl,
    halt,
    async boot() {
      manager = w.spawn('sh', ['-c', BOOT, cgroup, systemd], { env: { ...env, ...own } })
      await expect.poll(async () => (await systemctl('is-active', 'default.target')).code).toBe(0)
    },
  }
}
