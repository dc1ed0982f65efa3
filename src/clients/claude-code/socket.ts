import { connect } from 'node:net'
import { type Environment, variable } from '#config/settings.ts'

const TIMEOUT_MS = 2000

/** Unlike the session's id, this survives `/clear`. */
export function sessionSocket(env: Environment): string | undefined {
  return variable(env, 'CLAUDE_CODE_MESSAGING_SOCKET')
}

/** Posts to the socket that Claude Code gives its own children. Nothing comes back, so true means only "written". */
export function postToSession(socket: string, token: string | undefined, text: string): Promise<boolean> {
  const lines = [
    ...(token ? [{ type: 'auth', token }] : []),
    { type: 'user', message: { role: 'user', content: text } },
  ]
  return new Promise((resolve) => {
    const connection = connect(socket)
    connection.setTimeout(TIMEOUT_MS, () => connection.destroy())
    connection.on('error', () => {}).on('close', () => resolve(false))
    connection.on('finish', () => resolve(true)).resume()
    connection.end(lines.map((line) => `${JSON.stringify(line)}\n`).join(''))
  })
}
