import { readFileSync } from 'node:fs'
import { posix } from 'node:path'

/** The kernel writes a blank in a path as `\040`. */
function unescaped(field: string): string {
  return field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)))
}

function mountTable(): string {
  try {
    return readFileSync('/proc/self/mountinfo', 'utf8')
  } catch {
    return ''
  }
}

/**
 * Where a folder lies in its file system, if a bind mount shows it at this path. That tells apart two projects
 * that their containers both call `/workspace`. Undefined for any other folder, and off Linux.
 */
export function mountSource(realPath: string, table: string = mountTable()): string | undefined {
  let innermost = ''
  let source: string | undefined
  for (const line of table.split('\n')) {
    const [, , , root, point, ...rest] = line.split(' ').map(unescaped)
    if (!root || !point || point.length < innermost.length) continue
    if (!posix.join(realPath, '/').startsWith(posix.join(point, '/'))) continue
    innermost = point
    // A Btrfs subvolume is a whole file system, whose root changes when a snapshot is restored.
    const isWhole = root === '/' || rest.at(-1)?.split(',').includes(`subvol=${root}`)
    source = isWhole ? undefined : posix.join(root, posix.relative(point, realPath))
  }
  return source
}
