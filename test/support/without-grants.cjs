// A launchd job is refused the folders that macOS lets the user's terminal read.
const fs = require('node:fs/promises')

const { opendir } = fs
fs.opendir = async (path) => {
  if (!path.includes('/Documents/')) return opendir(path)
  throw Object.assign(new Error('operation not permitted'), { code: 'EPERM' })
}
