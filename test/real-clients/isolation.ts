import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { networkInterfaces } from 'node:os'
import { dirname, join } from 'node:path'
import { outsideProgram } from '../support/outside.ts'
import { privateTmux } from '../support/tmux.ts'
import { PATH, world } from '../support/world.ts'

/** A scratch machine with one real client on its PATH, and no network but loopback. */
export function machineWith(program, skip, registry?) {
  if (Object.keys(networkInterfaces()).some((name) => name !== 'lo')) {
    throw new Error('Real clients must not reach the network. Run these tests with `npm run test:clients`.')
  }
  const path = outsideProgram(program, skip)
  const w = world(registry)
  const tmux = privateTmux(w, skip)
  symlinkSync(path, join(w.folder('bin'), program))
  const scratch = w.folder('tmp')
  const env = { ...tmux.env, PATH: `${w.folder('bin')}:${PATH}`, TMPDIR: scratch, XDG_RUNTIME_DIR: scratch }
  const cwd = w.folder('project')
  return {
    w,
    tmux,
    env,
    cwd,
    hq: (...args) => w.cli(args, { env, cwd }),
    client: (...args) => w.run(path, args, { env, cwd }),
    file(name, content) {
      mkdirSync(dirname(join(w.dir, name)), { recursive: true })
      writeFileSync(join(w.dir, name), typeof content === 'string' ? content : JSON.stringify(content))
    },
  }
}
