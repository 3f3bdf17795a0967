// Reads the declaration files that tsc writes, and prints those declarations that a user of the package can reach.
import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { root } from './processes.js'

/** A file's top-level statements, without comments. tsc indents everything inside a statement. */
function statementsOf(file) {
  const text = readFileSync(join(root, file), 'utf8').replace(/^ *\/\*\*.*?\*\/\n/gms, '')
  return text.trim().split(/\n(?=[a-z])/)
}

const declaredName = statement => /^(?:export )?(?:declare )?(?:abstract )?\w+ (\w+)/.exec(statement)?.[1]

/** For an import or a re-export: the names that it brings in, as `[local, original]`, and the file if it is ours. */
function linkOf(file, statement) {
  const [, list = '', from] = /^(?:import|export) (?:type )?(?:\{(.*)\} from )?['"](.+)['"];$/.exec(statement) ?? []
  if (from === undefined) return undefined
  const names = Array.from(list.matchAll(/(\w+)(?: as (\w+))? *(?:,|$)/g), ([, name, alias]) => [alias ?? name, name])
  return { names, file: from.startsWith('.') ? join(dirname(file), from.replace(/\.js$/, '.d.ts')) : undefined }
}

/** The exported names of each entry, followed by every declaration that they refer to, sorted by name. */
export function publicTypes() {
  const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
  const found = new Set()
  const visited = new Set()

  function add(file, statement) {
    found.add(statement.replace(/^(export )?(declare (?!module))?/, '').replace(/^ *#private;\n/m, ''))
    for (const [, path, name] of statement.matchAll(/import\(['"](\..+?)\.js['"]\)\.(\w+)/g)) {
      follow(join(dirname(file), `${path}.d.ts`), name)
    }
    // A word before a colon or a parenthesis names a member or a parameter, not a type.
    for (const [name] of statement.matchAll(/\b\w+\b(?!\??[:(])/g)) follow(file, name)
  }

  function follow(file, name) {
    if (visited.has(`${file} ${name}`)) return
    visited.add(`${file} ${name}`)
    for (const statement of statementsOf(file)) {
      const link = linkOf(file, statement)
      const original = link?.names.find(([local]) => local === name)?.[1]
      if (link?.file && original) follow(link.file, original)
      else if (!link && (declaredName(statement) === name || statement.startsWith('declare module')))
        add(file, statement)
    }
  }

  const entries = Object.entries(exports).flatMap(([entry, { default: code }]) => {
    if (code === undefined) return []
    const file = join(code.replace(/\.js$/, '.d.ts'))
    const names = statementsOf(file).flatMap(statement => {
      const link = linkOf(file, statement)
      // A file that is imported without names adds to another package's types.
      if (link?.file && link.names.length === 0) follow(link.file, '')
      if (!statement.startsWith('export')) return []
      return link ? link.names.map(([local]) => local) : (declaredName(statement) ?? [])
    })
    for (const name of names) follow(file, name)
    return `// ${join('splittime', entry)} exports:${
      names
        .sort()
        .map(name => `\n//   ${name}`)
        .join('') || ' nothing'
    }`
  })
  const byName = statement => `${declaredName(statement) ?? '~'} ${statement}`
  const declarations = [...found].sort((a, b) => (byName(a) < byName(b) ? -1 : 1))
  return `${[...entries, ...declarations].join('\n\n')}\n`
}
