import { chmodSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { compileFunction } from 'node:vm'
import { build, transform } from 'esbuild'

/**
 * Parts of libraries that every agent would load and none uses. Each is replaced by one that throws if used.
 * The SDK needs Ajv only for elicitation and output schemas, and peers speak HTTP/1.1 with string bodies.
 */
const UNUSED = /(ajv-provider|client-h2|web\/fetch\/body)\.js$/

const leaveOut = {
  name: 'leave-out',
  setup(bundler) {
    bundler.onResolve({ filter: UNUSED }, ({ path }) => ({ path, namespace: 'left-out' }))
    bundler.onLoad({ filter: /./, namespace: 'left-out' }, ({ path }) => ({
      contents: `function fail() { throw new Error(${JSON.stringify(`${path} is left out of the bundle`)}) }
        module.exports = Object.assign(fail, { extractBody: fail, AjvJsonSchemaValidator: class { getValidator = fail } })`,
    }))
  },
}

/**
 * esbuild makes a file for each set of lazy parts that share code, and every file slows the server's start.
 * With each lazy part made to import the whole server, which is loaded by then, the server is not split for them.
 */
function inOnePiece(server) {
  return {
    name: 'in-one-piece',
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, ({ kind, path, resolveDir }) => {
        if (kind !== 'dynamic-import') return undefined
        // esbuild knows a module by its path alone, and two folders may each have a `./usage.ts`.
        const unique = path.startsWith('.') ? join(resolveDir, path) : path
        return { path: unique, namespace: 'lazy', pluginData: resolveDir }
      })
      bundler.onLoad({ filter: /./, namespace: 'lazy' }, ({ path, pluginData }) => ({
        contents: `import ${JSON.stringify(server)}; export * from ${JSON.stringify(path)}`,
        resolveDir: pluginData,
      }))
    },
  }
}

/**
 * Fits Ink, which draws `top`, to CommonJS: its layout engine and its developer tools each use a top-level await.
 * Its check for CI goes too, since it would draw nothing in a terminal where `CI` happens to be set.
 */
function forInk(root) {
  const edited = (path, from, to) => ({ contents: readFileSync(path, 'utf8').replaceAll(from, to) })
  return {
    name: 'for-ink',
    setup(bundler) {
      bundler.onResolve({ filter: /^yoga-layout$/ }, () => ({ path: join(root, 'src/cli/top/yoga.ts') }))
      bundler.onLoad({ filter: /ink[\\/]build[\\/]reconciler\.js$/ }, ({ path }) =>
        edited(path, 'isDev()', 'false'),
      )
      bundler.onLoad({ filter: /yoga-wasm-base64-esm\.js$/ }, ({ path }) =>
        edited(path, 'import.meta.url', '""'),
      )
      bundler.onLoad({ filter: /is-in-ci[\\/]index\.js$/ }, () => ({ contents: 'export default false' }))
    },
  }
}

const FOR_NODE = { platform: 'node', target: 'node20.18', minifyWhitespace: true, logLevel: 'warning' }

/**
 * Writes a file in the form that `src/app/bundle.ts` loads, and returns its name and size. esbuild splits only
 * ES modules, so CommonJS takes this second step.
 */
async function writeAsCommonJs({ path, text }) {
  const { code } = await transform(text, {
    ...FOR_NODE,
    format: 'cjs',
    // A process keeps the source that it runs in memory.
    minifyIdentifiers: true,
    // For Node it would add a list of the exports that only `import` reads.
    platform: 'neutral',
    banner: '"use strict";',
    supported: { 'dynamic-import': false },
  })
  writeFileSync(path, code)
  return [basename(path), Buffer.byteLength(code)]
}

/** Saves V8's compiled form of the large files that the entry loads at once. `src/app/bundle.ts` says who can use them. */
function compileAhead(dist, entry, files) {
  const loaded = [
    entry.name,
    ...entry.imports.filter(({ kind }) => kind === 'import-statement').map(({ path }) => basename(path)),
  ]
  const large = loaded.filter((file) => files[file] > 50_000)
  for (const file of large) {
    const source = readFileSync(join(dist, file), 'utf8')
    const { cachedData } = compileFunction(source, ['module', 'require'], {
      filename: file,
      produceCachedData: true,
    })
    writeFileSync(join(dist, `${file}.v8`), cachedData)
  }
  return large
}

/**
 * Bundles `src/` into `dist/`: the server, the command line, the dashboard's page and OpenCode's plugin, each by
 * itself. Each dynamic import becomes a file that is loaded when first needed. By `id`, `doctor` tells the processes
 * of this build from those of another.
 */
export async function bundle(root, { dist = join(root, 'dist'), plugins = [], id = 'unnamed' } = {}) {
  const common = {
    ...FOR_NODE,
    absWorkingDir: root,
    outdir: dist,
    bundle: true,
    format: 'esm',
    mainFields: ['module', 'main'],
    minifySyntax: true,
    metafile: true,
  }
  async function split([entry, ...apart], ...own) {
    const { metafile, outputFiles } = await build({
      ...common,
      entryPoints: [entry, ...apart],
      entryNames: '[name]-[hash]',
      splitting: true,
      define: { 'process.env.NODE_ENV': '"production"', BUILD: JSON.stringify(id) },
      write: false,
      plugins: [leaveOut, ...own, ...plugins],
    })
    const [first, { imports }] = Object.entries(metafile.outputs).find(
      ([, { entryPoint }]) => entryPoint === entry,
    )
    const files = Object.fromEntries(await Promise.all(outputFiles.map(writeAsCommonJs)))
    const compiled = {
      runtime: `${process.version} ${process.platform} ${process.arch}`,
      files: process.versions.bun ? [] : compileAhead(dist, { name: basename(first), imports }, files),
    }
    return { metafile, index: { entry: basename(first), files, compiled } }
  }
  mkdirSync(dist, { recursive: true })
  // The second entry puts zod in a file of its own. Parsed as one file, the server leaves over a megabyte in use.
  const server = await split(
    ['src/app/serve.ts', 'src/app/configure-zod.ts'],
    inOnePiece(join(root, 'src/app/serve.ts')),
  )
  const commands = await split(['src/app/run-command.ts'], forInk(root))
  const page = await build({
    absWorkingDir: root,
    entryPoints: ['main.tsx', 'style.css', 'icon.png'].map((file) => ({
      in: `src/dashboard/page/${file}`,
      out: 'page',
    })),
    loader: { '.png': 'copy' },
    outdir: dist,
    bundle: true,
    format: 'esm',
    minify: true,
    metafile: true,
    logLevel: 'warning',
  })
  await build({
    ...common,
    entryPoints: [{ in: 'src/clients/opencode/plugin/main.ts', out: 'agent-hq-opencode' }],
  })
  // Last, so that a process that starts meanwhile finds every file that this one names.
  await build({
    ...common,
    entryPoints: ['src/cli.ts'],
    define: { BUNDLES: JSON.stringify({ server: server.index, commands: commands.index }) },
  })
  chmodSync(join(dist, 'cli.js'), 0o755)
  writeFileSync(
    join(dist, 'THIRD-PARTY-LICENSES.txt'),
    licences(
      root,
      [server, commands, page].flatMap(({ metafile }) => Object.keys(metafile.inputs)),
    ),
  )
}

function licences(root, inputs) {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []))
  return [...folders]
    .sort()
    .map((folder) => {
      const { name, version, license } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'))
      const file = readdirSync(join(root, folder)).find((entry) => /^licen[cs]e/i.test(entry))
      return `${name} ${version}\n\n${file ? readFileSync(join(root, folder, file), 'utf8') : license}`
    })
    .join(`\n\n${'-'.repeat(80)}\n\n`)
}
