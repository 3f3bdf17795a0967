import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { expect, test } from 'vitest'
import { root } from './support/processes.js'

/** The layers of the source, from the top down. */
const ROWS = [
  ['src/tools/cli'],
  ['src/tools/run'],
  ['src/tools/view', 'src/tools/proxy', 'load'],
  ['src/tools/logs'],
  ['src/tools/page', 'src/tools/terminal'],
  ['src/tools/numbers'],
  ['src/index.ts', 'src/node.ts', 'src/register.ts'],
  ['src/register'],
  ['src/fastify', 'src/node'],
  ['src/interceptors'],
  ['src/chain'],
  ['src/timing'],
  ['src/explain'],
  ['src/log', 'src/metrics'],
  ['src/record', 'src/wire'],
  ['src/options.ts'],
]

const partOf = file => ROWS.flat().find(part => file === part || file.startsWith(`${part}/`))
const rowOf = file => ROWS.findIndex(row => row.includes(partOf(file)))

const files = ['src', 'load'].flatMap(top =>
  readdirSync(join(root, top), { recursive: true })
    .filter(name => name.endsWith('.ts'))
    .map(name => join(top, name)),
)

/** Static, dynamic and type imports, and modules that are added to. */
const imports = files.flatMap(from =>
  Array.from(
    readFileSync(join(root, from), 'utf8').matchAll(/^(?!\s*(?:\*|\/\/)).*\b(?:from |import ?\(?|module )'([^' ]+)'/gm),
    ([, name]) => ({
      from,
      to: name.startsWith('.') ? relative(root, join(root, dirname(from), name)).replace(/\.js$/, '.ts') : name,
    }),
  ),
)

test('every source file has its place in the layout', () => {
  expect(imports.length).toBeGreaterThan(files.length)
  expect(files.filter(file => partOf(file) === undefined)).toEqual([])
})

test('a folder imports only from rows below its own', () => {
  const between = imports.filter(({ from, to }) => partOf(to) !== undefined && partOf(to) !== partOf(from))
  expect(between.filter(({ from, to }) => rowOf(to) <= rowOf(from))).toEqual([])
})

test('from timing down, and in the binding for Node, nothing imports Fastify or the chain', () => {
  const plain = imports.filter(({ from }) => rowOf(from) >= rowOf('src/timing') || from.startsWith('src/node'))
  expect(plain.filter(({ to }) => /^@?fastify|^splittime$|^src\/(fastify|chain|interceptors)\//.test(to))).toEqual([])
})
