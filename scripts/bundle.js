// The second half of `npm run build`. tsc has compiled each source file into dist/, where unit tests import it. This
// script replaces the entry files with bundles, and tells npm which files of dist/ belong in the package.
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, relative, sep } from 'node:path'
import { bundleCode, bundleRegister, CHUNKS } from './build/code.js'
import { bundlePages } from './build/pages.js'
import { COMMONJS, commonJsEntries, publicDeclarations } from './build/types.js'

const manifest = JSON.parse(readFileSync('package.json', 'utf8'))
const declarations = publicDeclarations(manifest)
// Coverage is measured on tsc's files, which map to the source one to one.
const code = process.env.SPLITTIME_COVERAGE ? [] : await bundleCode(manifest)
const built = [
  ...code,
  ...(await bundleRegister()),
  ...(await bundlePages()),
  ...commonJsEntries(manifest, declarations),
]

for (const folder of [CHUNKS, COMMONJS]) rmSync(folder, { recursive: true, force: true })
for (const { path, text } of built) {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, text)
}
for (const path of Object.values(manifest.bin)) chmodSync(path, 0o755)

const shipped = [...built, ...declarations].map(({ path }) => `!/${relative('dist', path).replaceAll(sep, '/')}`)
writeFileSync('dist/.npmignore', ['*.*', ...shipped, ''].join('\n'))
