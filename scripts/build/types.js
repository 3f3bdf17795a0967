import { readFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'

export const COMMONJS_TYPES = 'dist/commonjs-types'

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
 * CommonJS projects get a copy of the declarations, in a folder that is marked as CommonJS.
 */
export function asCommonJs(declarations) {
  return [
    { path: join(COMMONJS_TYPES, 'package.json'), text: '{ "type": "commonjs" }\n' },
    ...declarations.map(({ path, text }) => ({ path: join(COMMONJS_TYPES, relative('dist/src', path)), text })),
  ]
}
