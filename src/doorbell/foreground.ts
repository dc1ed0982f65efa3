import { basename } from 'node:path'
import { run } from '#clients/common/run.ts'
import type { Environment } from '#config/settings.ts'

const SHELL = /^-?(?:(?:a|ba|da|z|k|mk|c|tc|fi|pw|xon|elvi)?sh|nu|login|busybox)$/

/**
 * Where this server's client stands in a pane. `elsewhere`: the pane's variables were only inherited.
 * `behind`: the client is suspended or in the background, so keys would go to a shell or another program.
 */
export async function clientInPane(
  panePid: number,
  env: Environment,
): Promise<'front' | 'behind' | 'elsewhere'> {
  const { output } = await run(
    'ps',
    ['-A', ...['pid', 'ppid', 'pgid', 'tpgid', 'comm'].flatMap((key) => ['-o', `${key}=`])],
    env,
  )
  const processes = new Map(
    output.split('\n').map((line) => {
      const [pid, parent, group, front, ...command] = line.trim().split(/\s+/)
      return [Number(pid), { parent: Number(parent), group, front, name: basename(command.join(' ')) }]
    }),
  )
  const front = processes.get(panePid)?.front
  let inFront = false
  for (let pid = process.ppid, depth = 0; depth < 64; depth++) {
    const ancestor = processes.get(pid)
    if (!ancestor) break
    inFront ||= ancestor.group === front && !SHELL.test(ancestor.name)
    if (pid === panePid) return inFront ? 'front' : 'behind'
    pid = ancestor.parent
  }
  return 'elsewhere'
}
