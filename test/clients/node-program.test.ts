import { symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { nodeProgram } from '#clients/common/server-command.ts'
import { PATH, world } from '../support/world.ts'

test.for([
  ['is the current one', '22.1.0'],
  ['has been deleted by an upgrade', '22.0.0'],
])("Homebrew's Node is named by its lasting link when it %s, though the PATH has another", ([, version]) => {
  const w = world()
  writeFileSync(join(w.folder('Cellar/node@22/22.1.0/bin'), 'node'), '')
  symlinkSync('../Cellar/node@22/22.1.0', join(w.folder('opt'), 'node@22'))
  const { execPath } = process
  onTestFinished(() => {
    process.execPath = execPath
  })
  process.execPath = join(w.dir, 'Cellar/node@22', version, 'bin/node')
  expect(nodeProgram({ PATH })).toBe(join(w.dir, 'opt/node@22/bin/node'))
})
