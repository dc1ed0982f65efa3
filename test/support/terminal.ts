import { writeFileSync } from 'node:fs'
import { join } from 'node:path'

/**
 * A command in a terminal of that size, under a shell that then prints how it ended and how it left the terminal. Its
 * process id is in `<name>.pid`.
 */
export function inTerminal(
  { w, tmux, env },
  name,
  command,
  { columns = 80, rows = 24, variables = {}, cwd = w.dir } = {},
) {
  const script = join(w.dir, `${name}.sh`)
  writeFileSync(
    script,
    `echo before; settings=$(stty -g); trap : INT
sh -c 'echo $$ > "$HOME/${name}.pid"; exec "$@"' sh "$@"; code=$?
[ "$settings" = "$(stty -g)" ] && echo "ended with $code, restored" || echo "ended with $code, not restored"
exec cat`,
  )
  const all = { HOME: w.dir, TERM: 'tmux-256color', ...tmux.env, ...env, ...variables }
  const clean = ['env', '-i', ...Object.entries(all).map(([key, value]) => `${key}=${value}`)]
  const size = ['-x', String(columns), '-y', String(rows)]
  tmux.run('new-session', '-d', '-s', name, '-c', cwd, ...size, ...clean, 'sh', script, ...command)
  return tmux.pane(name)
}
