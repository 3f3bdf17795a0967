import { readFileSync } from 'node:fs'
import { dirname, join, posix, relative } from 'node:path'

export const COMMONJS = 'dist/commonjs'

/** The declaration files of the package's entries, and all that those import. */
export function publicDeclarations({ exports }) {
  const entries = Object.values(exports).flatMap(entry => entry.default?.replace(/\.js$/, '.d.ts') ?? [])
  const paths = new Set(entries.map(path => join(path)))
  for (const path of paths) {
    for (const [, name] of readFileSync(path, 'utf8').matchAll(/(?:from |import |import\()['"](\.[^'"]+)\.js['"]/g)) {
      paths.add(join(dirname(path), `${name}.d.ts`))
    }
  }
  return Array.from(paths, path => ({ path, text: readFileSync(path, 'utf8') }))
}

/**
 * Every supported Node can `require` an ES module, but TypeScript's `node16` setting refuses to (error TS1479). So
 * CommonJS projects get a folder that is marked as CommonJS. It holds a copy of the declarations, and for each entry a
 * line that requires the ES module, so there is still one copy of the code.
 */
export function commonJsEntries({ exports }, declarations) {
  const wrappers = Object.values(exports).filter(entry => entry.require?.default?.includes(COMMONJS))
  return [
    { path: join(COMMONJS, 'package.json'), text: '{ "type": "commonjs" }\n' },
    ...declarations.map(({ path, text }) => ({ path: join(COMMONJS, relative('dist/src', path)), text })),
    ...wrappers.map(entry => ({
      path: entry.require.default,
      text: `module.exports = require('${posix.relative(COMMONJS, entry.default)}')\n`,
    })),
  ]
}
