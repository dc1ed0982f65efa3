import { run } from '#clients/common/run.ts'
import type { Environment } from '#config/settings.ts'
import { safeEnd } from '#core/text.ts'
import { gitBranch, repositoryOf } from '#store/git.ts'

const MOST_DIFF_CHARS = 2_500_000
const MOST_NEW_FILES = 100

/** Where a branch's own work starts is where it left the first of these. */
const TRUNKS = ['origin/HEAD', 'main', 'master']

/** The work on this branch, committed or not, as sections of Markdown. It changes nothing, not even git's index. */
export async function describeTree(folder: string, env: Environment): Promise<string[]> {
  const repository = repositoryOf(folder)
  if (!repository) return [`## Working tree\n\n${folder} is not in a git repository.`]
  const git = async (...args: string[]): Promise<string> =>
    (await run('git', ['-C', repository.root, '--no-optional-locks', ...args], env)).output
  const diff = ['diff', '--no-ext-diff', '--no-color', '--src-prefix=a/', '--dst-prefix=b/']
  const status = await run('git', ['-C', repository.root, '--no-optional-locks', 'status', '--short'], env)
  if (!status.ok)
    return [
      `## Working tree\n\nFolder: ${repository.root}\nLook there yourself, since git failed: ${status.problem}`,
    ]
  let base = ''
  for (const trunk of TRUNKS) base ||= (await git('merge-base', 'HEAD', trunk)).trim()
  const commits = base && (await git('log', '-100', '--format=%h %s', `${base}..HEAD`)).trim()
  const commit = (await git('log', '-1', '--format=%H %s')).trim()
  const untracked = (await git('ls-files', '--others', '--exclude-standard', '-z'))
    .split('\0')
    .filter(Boolean)
  let whole = commit
    ? await git(...diff, base || 'HEAD')
    : (await git(...diff, '--cached')) + (await git(...diff))
  for (const file of untracked.slice(0, MOST_NEW_FILES)) {
    if (whole.length <= MOST_DIFF_CHARS) whole += await git(...diff, '--no-index', '--', '/dev/null', file)
  }
  const isCut = whole.length > MOST_DIFF_CHARS || untracked.length > MOST_NEW_FILES
  return [
    `## Working tree\n\nFolder: ${repository.root}\nBranch: ${gitBranch(folder) ?? 'not known'}\nCommit: ${commit || 'none yet'}`,
    ...(commits ? [`## Commits on this branch, which the diff includes\n\n${commits}`] : []),
    `## Changed files\n\n${status.output.slice(0, 100_000).trimEnd() || 'None.'}`,
    `## Diff\n\n${isCut ? 'This is cut short. The rest is in the working tree.\n\n' : ''}${whole.slice(0, safeEnd(whole, MOST_DIFF_CHARS)) || 'None.'}`,
  ]
}
