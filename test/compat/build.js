// Builds each release that is not in the cache yet. The tests report one whose commit is missing.
import { execFileSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { CURRENT, isBuilt, missingCommit, PATH, RELEASES } from './releases.js'

/** Only what npm needs to reach its registry from this machine. */
const NETWORK = Object.fromEntries(
  Object.entries(process.env).filter(([key]) =>
    /^(NODE_EXTRA_CA_CERTS|SSL_CERT_FILE|(https?|no)_proxy|npm_config_(registry|cafile))$/i.test(key),
  ),
)

function build({ name, commit, root }) {
  console.error(`Building ${name}. Later runs use the cache.`)
  // Not in the cache itself, because esbuild ignores a tsconfig.json under node_modules.
  const scratch = mkdtempSync(join(tmpdir(), 'hq-release-'))
  const [archive, source] = [join(scratch, 'source.tar'), join(scratch, 'source')]
  const env = { PATH, HOME: scratch, npm_config_update_notifier: 'false', ...NETWORK }
  const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, env, stdio: ['ignore', 2, 2] })
  try {
    mkdirSync(source)
    run(CURRENT.root, 'git', 'archive', '--output', archive, commit)
    run(source, 'tar', '-xf', archive)
    run(source, 'npm', 'ci', '--ignore-scripts', '--no-audit', '--no-fund')
    run(source, 'npm', 'run', 'build')
    // Copied aside and renamed, so that an interrupted run leaves nothing that passes for a build.
    const aside = `${root}.${process.pid}`
    cpSync(source, aside, { recursive: true, filter: (path) => path !== join(source, 'node_modules') })
    rmSync(root, { recursive: true, force: true })
    renameSync(aside, root)
  } finally {
    rmSync(scratch, { recursive: true, force: true })
  }
}

for (const release of RELEASES) if (!isBuilt(release) && !missingCommit(release)) build(release)
