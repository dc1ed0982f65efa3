import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'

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
 * With each lazy part made to import the whole server, which is loaded by then, the server stays in one.
 */
function inOnePiece(server) {
  return {
    name: 'in-one-piece',
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, ({ kind, path, resolveDir }) =>
        kind === 'dynamic-import' ? { path, namespace: 'lazy', pluginData: resolveDir } : undefined,
      )
      bundler.onLoad({ filter: /./, namespace: 'lazy' }, ({ path, pluginData }) => ({
        contents: `import ${JSON.stringify(server)}; export * from ${JSON.stringify(path)}`,
        resolveDir: pluginData,
      }))
    },
  }
}

const serverApart = {
  name: 'server-apart',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\.\/app\/serve\.ts$/ }, () => ({ path: './serve.js', external: true })),
}

/**
 * Bundles `src/` into `dist/`: the server, the command line and the dashboard's page, each by itself. Each
 * dynamic import becomes a file that is loaded when first needed.
 */
export async function bundle(root, { dist = join(root, 'dist'), plugins = [] } = {}) {
  const forNode = (entry, plugin) =>
    build({
      absWorkingDir: root,
      entryPoints: [entry],
      outdir: dist,
      bundle: true,
      splitting: true,
      format: 'esm',
      platform: 'node',
      target: 'node20.18',
      mainFields: ['module', 'main'],
      minifyWhitespace: true,
      minifySyntax: true,
      metafile: true,
      logLevel: 'warning',
      plugins: [leaveOut, plugin, ...plugins],
      // The CommonJS packages in the bundle call require() for Node's own modules.
      banner: { js: "import{createRequire as __cr}from'node:module';const require=__cr(import.meta.url);" },
    })
  const server = await forNode('src/app/serve.ts', inOnePiece(join(root, 'src/app/serve.ts')))
  const commands = await forNode('src/cli.ts', serverApart)
  const page = await build({
    absWorkingDir: root,
    entryPoints: ['main.tsx', 'style.css'].map((file) => ({ in: `src/dashboard/page/${file}`, out: 'page' })),
    outdir: dist,
    bundle: true,
    format: 'esm',
    minify: true,
    metafile: true,
    logLevel: 'warning',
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
