import { execFileSync } from 'node:child_process'
import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { outsideProgram } from './outside.ts'
import { PATH, ROOT } from './world.ts'

/** A copy of the build that a test may spoil. */
export function installed(w) {
  const dist = w.folder('install/dist')
  cpSync(join(ROOT, 'dist'), dist, { recursive: true })
  writeFileSync(join(dist, '../package.json'), '{"type":"module"}')
  return { dist, cli: join(dist, 'cli.js') }
}

export const USER = 4321

/** Gives the world to a user who is not root, with ways to run the product as that user. */
export function asUser(w, skip) {
  if (process.getuid?.() !== 0) {
    if (process.env.CI) throw new Error('this test needs root, and CI may not skip it')
    console.warn('SKIPPED: this test needs root, to run the product as two users.')
    skip('not root')
  }
  const setpriv = [outsideProgram('setpriv', skip), `--reuid=${USER}`, `--regid=${USER}`, '--clear-groups']
  const command = [...setpriv, process.execPath, installed(w).cli]
  execFileSync('chown', ['-R', `${USER}:${USER}`, w.dir], { env: { PATH } })
  return {
    agent: (name) => w.agent(name, { command }),
    cli: (args, options?) => w.run(command[0], [...command.slice(1), ...args], options),
  }
}
