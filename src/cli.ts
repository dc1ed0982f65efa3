#!/usr/bin/env node
import { fileURLToPath } from 'node:url'
import { version } from '../package.json'

async function serve(): Promise<never> {
  return (await import('./app/serve.ts')).serve(version)
}

const args = process.argv.slice(2)

// The server's path skips the command line's code altogether, to start sooner.
if (args.length === 0 ? !process.stdin.isTTY : args.length === 1 && args[0] === 'serve') {
  await serve()
} else {
  const { runCommand } = await import('./app/run-command.ts')
  await runCommand(args, { version, entry: fileURLToPath(import.meta.url), serve })
}
