import { expect, test } from 'vitest'
import { withoutValues } from '../../../../dist/src/tools/logs/summary/errors.js'
import { completed, incoming, line, record, report, reportJson, T0, tail, times } from '../logs.js'

const error = (message, frame = 'load (/app/src/users.js:12:5)', type = 'Error') => ({
  type,
  message,
  stack: `${type}: ${message}\n    at query (/app/node_modules/pg/client.js:1:1)\n    at node:internal/x:1:1\n    at async ${frame}`,
})
const failed = (err, fields) => record({ status: 500, err, ...fields })

test.each([
  ['User 42 not found', 'User ? not found'],
  ['No order 3f2a9c1e-6d1a-4c88-a0f2-95b3c8d1f477 for ada@example.com', 'No order ? for ?'],
  ['No such customer: cus_9f8A2b', 'No such customer: ?'],
  ['connect ECONNREFUSED 10.0.0.7:5432', 'connect ECONNREFUSED ?'],
  ["Can't find 'ada', it's gone", "Can't find ?, it's gone"],
  ['Key (email)=(ada) already exists', 'Key (email)=(?) already exists'],
  ['GET /a/7?token=abc took 5000ms', 'GET /a/? took ?'],
  ["Cannot read properties of undefined (reading 'id')", "Cannot read properties of undefined (reading 'id')"],
  ['null value in column "name" of relation "users"', 'null value in column "name" of relation "users"'],
  ['S3 gave status code 503 after 3 tries', 'S3 gave status code 503 after ? tries'],
])('%s is grouped as %s', (message, grouped) => {
  expect(withoutValues(message)).toBe(grouped)
})

test("groups by type, the app's line and the message without its values, weighted for sampling", async () => {
  const { errors } = await reportJson(
    failed(error('User 1 not found', 'save (/app/src/users.js:40:1)')) +
      failed(error('User 7 not found'), { reqId: 'late', time: T0 + 2000, sample: 0.25, route: '/b' }) +
      failed(error('User 42 not found', 'load (/old/src/users.js:12:9)'), { time: T0 + 1000 }) +
      failed(error('User 1 not found', undefined, 'TypeError')) +
      record({ status: 404, err: error('User 9 not found') }),
  )
  expect(errors.map(group => group.count)).toEqual([5, 1, 1])
  expect(errors[0]).toMatchObject({
    ...{ type: 'Error', message: 'User ? not found', where: 'load (/app/src/users.js:12)', reqId: 'late' },
    ...{ first: '2025-03-01T10:00:01.000Z', last: '2025-03-01T10:00:02.000Z', example: 'User 7 not found' },
    routes: [
      { method: 'GET', route: '/b', count: 4 },
      { method: 'GET', route: '/a', count: 1 },
    ],
  })
})

test('uses the code of an error without a message, and leaves out colours and line breaks', async () => {
  const log = failed({ ...error(''), code: 'ECONNREFUSED' }) + failed(error('\n\x1b[31mInvalid\x1b[39m\n  query'))
  expect((await reportJson(log)).errors.map(group => group.message)).toEqual(['ECONNREFUSED', 'Invalid query'])
})

test('an error that begins during the log is new, and is printed first', async () => {
  const log = times(100, second => {
    const time = T0 + second * 1000
    return (
      failed(error('old'), { time }) +
      (second >= 80 ? failed(error('fresh'), { time }) : '') +
      (second === 60 ? failed(error('rare'), { time }) : '')
    )
  })
  const { errors } = await reportJson(log)
  expect(errors.map(({ message, isNew }) => `${message} ${isNew}`)).toEqual(['old false', 'fresh true', 'rare false'])
  expect((await report(log)).stdout).toMatch(
    /Errors\n +20 +NEW Error: fresh\n +at load \(\/app\/src\/users.js:12\)\n +on GET \/a/,
  )
})

test("shows the app's own error in place of pino-http's stand-in, for that request only", async () => {
  const req = id => ({ id, method: 'GET', url: '/a' })
  const standIn = (id, time = T0) =>
    line({
      time,
      req: req(id),
      res: { statusCode: 500 },
      err: error('failed with status code 500'),
      responseTime: 5,
      msg: 'request errored',
    })
  const log =
    line({ level: 50, req: req(1), err: error('no stock'), msg: 'oops' }) +
    standIn(2) +
    standIn(1) +
    standIn(1, T0 + 60_000)
  expect((await reportJson(log)).errors).toMatchObject([
    { type: null, message: 'status 500, and no error was logged', where: null, count: 2 },
    { type: 'Error', message: 'no stock', where: 'load (/app/src/users.js:12)', count: 1, reqId: '1' },
  ])
  expect((await tail(log, '--status', '500')).stdout.match(/no stock/g)).toHaveLength(1)
})

test("finds the error of Fastify's own record on the line before it", async () => {
  const res = { statusCode: 500 }
  const log =
    incoming('f', '/a') +
    line({ level: 50, reqId: 'f', res, err: error('boom'), msg: 'boom' }) +
    completed('f', 5, { res })
  expect((await reportJson(log)).errors).toMatchObject([{ message: 'boom', count: 1 }])
})
