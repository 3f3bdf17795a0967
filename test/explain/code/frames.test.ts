import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { buildSync } from 'esbuild'
import { expect, test } from 'vitest'
import { resolveFrames } from '../../../dist/src/explain/code/frames.js'
import { simplify } from '../../../dist/src/explain/code/stacks.js'
import { scratch } from '../../support/processes.js'

const SOURCE = `import { hash } from 'crypto'
export function buildReport(rows) {
  // hash(rows) is not a call
  const id = hash('md5', rows)
  for (const row of rows) {
    for (const cell of row) console.log(cell)
  }
  console.log(id)
}
export const other = () => hash('md5', '')
`

function project(files) {
  const folder = scratch()
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), typeof text === 'string' ? text : JSON.stringify(text))
  }
  return folder
}

const raw = (name, file, functionLine = 1, rest) => ({ name, file, functionLine, functionColumn: 1, ...rest })

test.each([
  ['hash', 4],
  ['log', 2],
  ['absent', 2],
])('a CPU sample in %s puts its caller at line %i: the one call, or else the function', (callee, line) => {
  const file = join(project({ 'report.js': SOURCE }), 'report.js')
  const [, caller] = resolveFrames([raw(callee, 'node:x'), raw('buildReport', file, 2)])
  expect(caller).toMatchObject({ label: `buildReport (${file}:${line})`, role: 'app', hasLine: line !== 2 })
})

test.each(['linked', 'inline', 'external'])(
  'minified code is traced through its %s map, with no flag of Node',
  sourcemap => {
    const folder = project({ 'src/[id]/report.js': SOURCE })
    const options = { entryPoints: [join(folder, 'src/[id]/report.js')], outfile: join(folder, 'out/chunk.js') }
    const settings = { ...options, bundle: true, minify: true, sourcemap, format: 'esm', platform: 'node' }
    buildSync(settings)
    const { text } = buildSync({ ...settings, sourcemap: false, write: false }).outputFiles[0]
    const frame = raw('e', options.outfile, 1, { functionColumn: /function \w/.exec(text).index + 11, line: 1 })
    const labelAt = column => resolveFrames([{ ...frame, column }])[0].label
    expect(labelAt(text.lastIndexOf('console.log') + 1)).toBe(`buildReport (${options.entryPoints[0]}:8)`)
    expect(labelAt(undefined)).toBe(`buildReport (${options.entryPoints[0]}:5)`)
  },
)

test('a package that serves requests itself is the app, and a library shows only the frame at which it was entered', () => {
  const folder = project({
    'node_modules/cms/package.json': { name: 'cms', dependencies: { express: '5' } },
    'node_modules/orm/package.json': { name: 'orm' },
  })
  const frame = (name, path) => raw(name, join(folder, 'node_modules', path), 1, { line: 7, column: 1 })
  const frames = [
    raw('write', 'node:net'),
    frame('send', 'orm/a.js'),
    frame('find', 'orm/b.js'),
    frame('list', 'cms/items.js'),
    frame('next', 'express/layer.js'),
  ]
  expect(simplify(resolveFrames(frames)).map(({ label, role }) => [label, role])).toEqual([
    ['find (node_modules/orm/b.js:7)', 'library'],
    ['list (node_modules/cms/items.js:7)', 'installed app'],
  ])
})

test('in a bundle with no map, the comments that name each module tell libraries from the app', () => {
  const file = join(project({ 'app.js': '// node_modules/pg/client.js\nquery()\n// src/app.js\nhandler()' }), 'app.js')
  expect(resolveFrames([raw('query', file, 2), raw('handler', file, 4)]).map(({ role }) => role)).toEqual([
    'library',
    'app',
  ])
})

test('a function that a minifier moved to its only call keeps its own name and line', () => {
  const source = 'function buildReport() {\n  for (;;) work()\n}\n\nexport const GET = () => json(buildReport())'
  // The keyword maps to the call on line 5, and the loop to line 2.
  const map = { sources: ['route.js'], mappings: 'AAIA,cAHE' }
  const folder = project({ 'route.js': source, 'chunk.js': 'j((function(){for(;;)w()})())', 'chunk.js.map': map })
  const [frame] = resolveFrames([raw('', join(folder, 'chunk.js'), 1, { functionColumn: 12, line: 1 })])
  expect(frame.label).toBe(`buildReport (${join(folder, 'route.js')}:2)`)
})

test("a compiler's helpers for async functions are not the app's code", () => {
  const file = join(
    project({ 'app.js': 'function fulfilled(value) { step(generator.next(value)) }\nlogin()' }),
    'app.js',
  )
  const labels = simplify(resolveFrames([raw('fulfilled', file, 1), raw('login', file, 2)])).map(({ label }) => label)
  expect(labels).toEqual([`login (${file}:2)`])
})
