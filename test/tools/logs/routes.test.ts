import { expect, test } from 'vitest'
import { countsOf, line, onTerminal, record, reportJson, times } from './logs.js'

const served = (url, responseTime = 5) =>
  line({ req: { id: 1, method: 'GET', url }, res: { statusCode: 200 }, responseTime, msg: 'request completed' })
const name = number => `n${number.toString(26).replace(/\d/g, digit => 'qrstuvwxyz'[digit])}x`
const repos = (users, each) => times(3000, index => served(`/users/${name(index % users)}/repos/${name(each(index))}`))

test.each([
  ['all different', repos(3000, index => index + 5000)],
  ['60 by 50', repos(60, index => Math.floor(index / 60))],
  ['10 by 300', repos(10, index => Math.floor(index / 10))],
  ['300 by 10', repos(300, index => Math.floor(index / 300))],
])('several names in a path make one row, and other routes keep theirs: %s', async (_, log) => {
  const result = await reportJson(
    served('/health', 1) + log + served('/users/ada/settings/mail') + times(30, () => served('/checkout', 500)),
  )
  expect(countsOf(result)).toEqual({
    'GET /users/*/repos/*': 3000,
    'GET /checkout': 30,
    'GET /health': 1,
    'GET /users/ada/settings/mail': 1,
  })
})

test('routes that share their names stay apart', async () => {
  const log = times(900, index =>
    served(`/users/${name(index)}/${['repos', 'gists', 'stars'][index % 3]}/${name(index + 1)}`),
  )
  const expected = { 'GET /users/*/repos/*': 300, 'GET /users/*/gists/*': 300, 'GET /users/*/stars/*': 300 }
  expect(countsOf(await reportJson(log))).toEqual(expected)
})

test('a heavy or busy route has its row among names at its own level', async () => {
  const log =
    times(3000, index => served(`/${name(index)}`)) +
    served('/checkout', 15_000) +
    times(300, () => served('/health', 0))
  expect(countsOf(await reportJson(log))).toEqual({ 'GET /*': 3000, 'GET /checkout': 1, 'GET /health': 300 })
})

test('many real routes are not taken for names', async () => {
  const log = times(400, index => served(`/api/${name(index % 40)}/${name(Math.floor(index / 40))}`))
  expect((await reportJson(log)).routes).toHaveLength(400)
})

test("a heavy route that comes late has its row among more of splittime's routes than fit", async () => {
  const log = times(4500, index => record({ route: `/${index}` })) + times(100, () => record({ route: '/late' }))
  const result = await reportJson(log)
  expect([result.routes.length, countsOf(result)['GET /late'], result.total.count]).toEqual([1001, 100, 4600])
})

test.each(['tail', 'report'])('%s aligns and cuts wide characters by the cells that they take', async command => {
  const paths = ['/abcdef', '/日本語', `/${'語'.repeat(60)}`]
  const log = paths.map(path => record({ path, route: path, status: 201 })).join('')
  const { stdout } = await onTerminal(log, [command], { env: { NO_COLOR: '1' } })
  const lines = stdout.replace(/\p{Script=Han}/gu, 'xx').split('\n')
  expect(Math.max(...lines.map(text => text.length))).toBeLessThanOrEqual(80)
  const columns = lines.filter(text => /^(10:|GET \/\w{6} ).*5.00ms/.test(text)).map(text => text.indexOf('5.00ms'))
  expect(columns.length).toBeGreaterThan(1)
  expect(new Set(columns).size).toBe(1)
})
