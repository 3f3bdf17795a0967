import { expect, test } from 'vitest'
import { UsageError } from '../../../dist/src/tools/terminal/flags.js'
import { loadInterceptors } from '../../../dist/src/tools/terminal/interceptors-module.js'
import { file } from '../../load/support.js'
import { scratch } from '../../support/processes.js'

const A = `{ name: 'a', preHandle: () => true }`

test.each([
  ['one.mjs', `export default ${A}`, ['a']],
  ['array.mjs', `export default [${A}, { name: 'b', afterCompletion() {} }]`, ['a', 'b']],
  ['callback.mjs', `export default registry => { registry.addInterceptor(${A}) }`, ['a']],
  ['named.mjs', `export default 1; export const interceptors = [${A}]`, ['a']],
  ['plain.cjs', `module.exports = ${A}`, ['a']],
  ['object.cjs', `module.exports = { interceptors: [${A}] }`, ['a']],
  ['compiled.cjs', `exports.__esModule = true; exports.default = ${A}`, ['a']],
])('takes the interceptors of %s', async (name, source, expected) => {
  const added = []
  const register = await loadInterceptors(file(name, source))
  register({ addInterceptor: interceptor => added.push(interceptor.name) })
  expect(added).toEqual(expected)
})

test.each([
  ['export const other = 1', 'has no default export, nor one named "interceptors"'],
  ['export default class Guard { preHandle() {} }', 'export an instance of it, as in: new Guard()'],
  [`export default [${A}, { prehandle() {} }]`, 'item 2 of its array is an object with none of preHandle'],
  ['throw new Error("no database")', 'failed to load: Error: no database'],
])('refuses %s', async (source, message) => {
  const error = await loadInterceptors(file('mine.mjs', source)).catch(error => error)
  expect(error).toBeInstanceOf(UsageError)
  expect(error.message).toContain(message)
})

test('refuses a path that is no file', async () => {
  await expect(loadInterceptors(scratch())).rejects.toThrow('there is no file')
})
