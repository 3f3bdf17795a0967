// Bundles the code that runs in Node. A few large modules load much faster than hundreds of small ones, and the
// libraries that only a command needs take far less room in a bundle than installed.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'
import { build } from 'esbuild'
import { licencesOf } from './licences.js'

/** Dev dependencies that are copied into the bundles. Every other package is imported at run time. */
const INLINED = ['@fastify/reply-from', 'pbf', 'picocolors', 'undici', 'yaml']

export const CHUNKS = 'dist/src/chunks'

/** Inlined CommonJS libraries call `require`, which an ES module lacks. */
const DEFINE_REQUIRE =
  "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);"

/** A module's relative name in a string that is not an import, as in `fork(new URL('./server.js', import.meta.url))`. */
const LOADED_BY_PATH = /(?<!from |import |import\(|module )'([\w./-]+)\.js'/g

const toPosix = path => relative('.', path).replaceAll(sep, '/')
const sourceOf = built => toPosix(built).replace(/^dist\/(.*)\.js$/, '$1.ts')
const isTool = source => /^(src\/tools|load)\//.test(source)

/** The files that must keep their paths: the package's entries, and the modules that are loaded by path. */
function findEntries({ exports, bin }) {
  const declared = [...Object.values(exports).flatMap(entry => entry.default ?? []), ...Object.values(bin)]
  const loadedByPath = ['src', 'load']
    .flatMap(top => readdirSync(top, { recursive: true }).map(name => toPosix(join(top, name))))
    .filter(file => file.endsWith('.ts'))
    .flatMap(file =>
      Array.from(readFileSync(file, 'utf8').matchAll(LOADED_BY_PATH), ([, name]) => join(dirname(file), `${name}.ts`)),
    )
    .map(toPosix)
    .filter(file => existsSync(file) && !file.includes('/browser/'))
  return [...new Set([...declared.map(sourceOf), ...loadedByPath])]
}

const externalPackages = {
  name: 'external-packages',
  setup({ onResolve }) {
    onResolve({ filter: /^[^.]/ }, ({ path, importer, kind }) => {
      const isInlined = kind === 'entry-point' || INLINED.includes(path) || toPosix(importer).includes('node_modules/')
      return isInlined ? undefined : { external: true }
    })
  },
}

/** Marks each `import.meta.url` with its module, for `restoreModuleUrls`. */
const markModuleUrls = {
  name: 'mark-module-urls',
  setup({ onLoad }) {
    onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const mark = `__moduleUrl("dist/${toPosix(path).replace(/\.ts$/, '.js')}")`
      return { loader: 'ts', contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', mark) }
    })
  },
}

/**
 * Gives `import.meta.url` the value that it has without bundling, so that the source can find files next to itself.
 * If an app bundles splittime again, the replacement finds nothing and the URL is the app's bundle, as it should be.
 */
function restoreModuleUrls({ path, text }) {
  return { path, text: text.replaceAll('__moduleUrl(', `import.meta.url?.replace("${toPosix(path)}", `) }
}

async function bundle(name, entryPoints, options) {
  const { outputFiles, metafile } = await build({
    entryPoints,
    outbase: '.',
    outdir: 'dist',
    chunkNames: `${relative('dist', CHUNKS)}/${name}-[name]-[hash]`,
    platform: 'node',
    format: 'esm',
    target: 'node20.19',
    bundle: true,
    splitting: true,
    metafile: true,
    write: false,
    plugins: [externalPackages, markModuleUrls],
    ...options,
  })
  const licences = { path: join(CHUNKS, `${name}-licences.txt`), text: `${licencesOf(metafile)}\n` }
  return [...outputFiles.map(restoreModuleUrls), licences]
}

/**
 * `splittime/register` must load its code synchronously, at little cost, and beside any loader that the app has. So it
 * gets CommonJS bundles of its own. In them, `import()` of a source file still runs that file only when it is needed.
 */
export async function bundleRegister() {
  const { outputFiles } = await build({
    entryPoints: ['preload', 'runtime', 'cluster-primary'].map(name => `src/register/${name}.ts`),
    outdir: 'dist/src/register',
    outExtension: { '.js': '.cjs' },
    platform: 'node',
    format: 'cjs',
    target: 'node20.19',
    bundle: true,
    write: false,
    external: ['*.cjs'],
    plugins: [externalPackages, markModuleUrls],
  })
  const moduleUrl =
    'const __moduleUrl = path => require("node:url").pathToFileURL(__dirname + "/../../../" + path).href;'
  return outputFiles.map(({ path, text }) => ({ path, text: text.replace('"use strict";', `$& ${moduleUrl}`) }))
}

/** All library entries are in one bundle, so they share one copy of its state. The commands import it by name. */
export async function bundleCode(manifest) {
  const entries = findEntries(manifest)
  const library = bundle(
    'library',
    entries.filter(entry => !isTool(entry)),
  )
  const tools = bundle('tools', entries.filter(isTool), { banner: { js: DEFINE_REQUIRE } })
  return (await Promise.all([library, tools])).flat()
}
