import { closeSync, openSync, readFileSync, readSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { compileFunction } from 'node:vm'
import { RESTART_NEEDED } from '#core/refusal.ts'

/** What `scripts/build.js` made of one entry. Each file's name has a hash of its content. */
export interface BundleIndex {
  readonly entry: string
  /** The size of each file, in bytes. */
  readonly files: Readonly<Record<string, number>>
  /** The files that have been compiled ahead, and the one Node that can use those. */
  readonly compiled: { readonly runtime: string; readonly files: readonly string[] }
}

/**
 * Loads a bundle's files, each when first needed. A rebuild or a reinstall deletes them under a running
 * process, so all are opened at the start: an open file outlives its name, and costs no memory. `import()`
 * cannot read from an open file, which is why they are CommonJS.
 */
export class Bundle<Entry> {
  /** Told of each file that is needed and can no longer be had. */
  onLost: (problem: Error) => void = () => {}
  private readonly held = new Map<string, number | Buffer>()
  private readonly loaded = new Map<string, unknown>()
  private readonly builtIn: NodeJS.Require

  constructor(
    private readonly folder: string,
    private readonly index: BundleIndex,
  ) {
    this.builtIn = createRequire(join(folder, index.entry))
    for (const file of Object.keys(index.files)) {
      const path = join(folder, file)
      // Windows cannot rename a folder in which a file is open, and npm does that to reinstall.
      const held = attempt(() => (process.platform === 'win32' ? readFileSync(path) : openSync(path, 'r')))
      if (held !== undefined) this.held.set(file, held)
    }
  }

  entry(): Entry {
    return this.load(this.index.entry) as Entry
  }

  private load(file: string): unknown {
    if (this.loaded.has(file)) return this.loaded.get(file)
    const module = { exports: {} }
    const require = (id: string): unknown => (id.startsWith('./') ? this.load(id.slice(2)) : this.builtIn(id))
    const filename = join(this.folder, file)
    const cachedData = this.compiled(file)
    compileFunction(this.source(file), ['module', 'require'], {
      filename,
      ...(cachedData && { cachedData }),
    })(module, require)
    this.loaded.set(file, module.exports)
    const held = this.held.get(file)
    this.held.delete(file)
    if (typeof held === 'number') closeSync(held)
    return module.exports
  }

  /** V8's own form of a large file, which saves an eighth of a start. Without it, the source is only parsed as usual. */
  private compiled(file: string): Buffer | undefined {
    const { runtime, files } = this.index.compiled
    const fits = runtime === `${process.version} ${process.platform} ${process.arch}` && !process.versions.bun
    return fits && files.includes(file)
      ? attempt(() => readFileSync(join(this.folder, `${file}.v8`)))
      : undefined
  }

  private source(file: string): string {
    const [path, size, held] = [join(this.folder, file), this.index.files[file] ?? 0, this.held.get(file)]
    const kept = typeof held === 'number' ? attempt(() => readStart(held, size + 1)) : held
    // It may have been missing or half written at the start, and be whole by now.
    const bytes = kept?.length === size ? kept : attempt(() => readFileSync(path))
    if (bytes?.length === size) return bytes.toString()
    const message =
      `Agent HQ needs a restart: ${path} is missing or has been overwritten, so a part of it cannot start. ` +
      'If a restart does not help, install it again.'
    const problem = Object.assign(new Error(message), { code: RESTART_NEEDED })
    this.onLost(problem)
    throw problem
  }
}

function readStart(fd: number, length: number): Buffer {
  const buffer = Buffer.allocUnsafe(length)
  return buffer.subarray(0, readSync(fd, buffer, 0, length, 0))
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action()
  } catch {
    return undefined
  }
}
