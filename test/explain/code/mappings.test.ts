import { readFileSync } from 'node:fs'
import { SourceMap } from 'node:module'
import { transformSync } from 'esbuild'
import { expect, test } from 'vitest'
import { Mappings } from '../../../dist/src/explain/code/mappings.js'

test("every column of a minified file maps as it does with Node's own decoder", () => {
  const source = readFileSync('src/explain/verdict.ts', 'utf8')
  const { code, map } = transformSync(source, { loader: 'ts', minify: true, sourcemap: true, lineLimit: 500 })
  const [ours, nodes] = [new Mappings(JSON.parse(map)), new SourceMap(JSON.parse(map))]
  const positions = code.split('\n').flatMap((text, line) => Array.from(text, (_, column) => [line, column]))
  const mapped = positions.filter(([line, column]) => nodes.findEntry(line, column).generatedLine === line)
  expect(mapped.length).toBeGreaterThan(2000)
  expect(mapped.map(position => ours.find(...position)).map(({ line, column }) => [line, column])).toEqual(
    mapped.map(position => nodes.findEntry(...position)).map(each => [each.originalLine, each.originalColumn]),
  )
})

test('sections have sources of their own, and code that the compiler added has none', () => {
  const mappings = new Mappings({
    sections: [
      { offset: { line: 0, column: 0 }, map: { sources: ['a.js'], sourceRoot: 'src', mappings: 'AAAA,IACA,E' } },
      { offset: { line: 2, column: 10 }, map: { sources: ['b.js'], mappings: 'AAEA' } },
    ],
  })
  expect(mappings.find(0, 3)).toEqual({ source: 'src/a.js', line: 0, column: 0 })
  expect(mappings.find(0, 3, true)).toEqual({ source: 'src/a.js', line: 1, column: 0 })
  expect([mappings.find(0, 6), mappings.find(1, 0)]).toEqual([undefined, undefined])
  expect(mappings.find(2, 0)).toEqual({ source: 'b.js', line: 2, column: 0 })
})
