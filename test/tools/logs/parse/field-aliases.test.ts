import { describe, expect, test } from 'vitest'
import { completed, incoming, line, record, report, reportJson, T0, tail } from '../logs.js'

describe('other spellings', () => {
  const url = 'https://example.com/a/1?token=secret'
  test.each(
    Object.entries({
      ECS: {
        http: { request: { method: 'GET' }, response: { status_code: 503 } },
        url: { path: '/a/1' },
        event: { duration: 25e7 },
      },
      OpenTelemetry: {
        'http.request.method': 'GET',
        'url.full': url,
        'http.response.status_code': 503,
        duration_ms: 250,
      },
      'older OpenTelemetry': {
        attributes: {
          'http.method': 'GET',
          'http.target': '/a/1',
          'http.status_code': '503',
          'http.server.duration': 250,
        },
      },
      Google: { httpRequest: { requestMethod: 'GET', requestUrl: url, status: 503, latency: '0.250s' } },
      "Google's, in seconds and nanos": {
        httpRequest: { requestMethod: 'GET', requestUrl: url, status: 503, latency: { nanos: 25e7 } },
      },
      flat: { method: 'GET', url: '/a/1', statusCode: 503, responseTime: '250ms' },
    }),
  )('%s', async (_, fields) => {
    const { slowest } = await reportJson(JSON.stringify({ timestamp: T0, ...fields }))
    expect(slowest).toMatchObject([{ method: 'GET', path: '/a/1', status: 503, completedMs: 250 }])
  })

  test("a call that the application made is not a request, nor is a job's end", async () => {
    const calls = [
      { method: 'GET', url: '/upstream', status: 502, duration: 9, msg: 'payment request completed' },
      { request: { method: 'GET', url }, response: { status: 502 }, duration: 9, msg: 'called' },
      { msg: 'request completed' },
    ]
    expect((await reportJson(record() + calls.map(line).join(''))).records).toBe(1)
  })
})

describe('what cannot be found', () => {
  const request = (id, fields) => incoming(id, `/${id}`) + completed(id, 5, fields)
  const noStatus = request('a', { res: { verdict: 500 } })
  const noDuration = request('b', { responseTime: undefined, spent: 5, res: { statusCode: 500 } })

  test('is null in the JSON, and leaves the other figures as they are', async () => {
    const result = await reportJson(noStatus + noDuration + record({ route: '/c', time: undefined }))
    expect(result.recordsWithout).toEqual({ status: 1, duration: 1, time: 1 })
    expect(result.total).toMatchObject({ count: 3, errorRate: 0.5, p50Ms: 5, totalMs: 10 })
    const rows = Object.fromEntries(result.routes.map(row => [row.route, row]))
    expect(rows['/a']).toMatchObject({ errorRate: null, maxMs: 5 })
    expect(rows['/b']).toMatchObject({ errorRate: 1, p50Ms: null, maxMs: null, totalMs: null, timeShare: null })
  })

  test('is a question mark in the table and in tail, with a count', async () => {
    const { stdout } = await report(noStatus + noDuration)
    expect(stdout).toMatch(/^GET \/a +1 +\? +0% /m)
    expect(stdout).toMatch(/^GET \/b +1 +100% +0%( +\?){5}$/m)
    expect(stdout).toMatch(/No status was found in 1 of 2 records.*\nNo duration was found in 1 of 2 records/)
    expect((await tail(noStatus + noDuration)).stdout).toMatch(/\/a +\? +- 5.00ms\n.*\n.*\/b +500 +- +\?\n/)
  })

  test('is told of when a filter needs it', async () => {
    expect((await tail(noStatus, '--status', '5xx')).stderr).toContain('--status left out 1 record without a status')
  })

  test.each([1234.5, '01/02/2025, 10:00:00', { seconds: 'soon' }])('a time of %j is not guessed at', async time => {
    expect(await reportJson(record({ time }))).toMatchObject({ from: null, recordsWithout: { time: 1 } })
  })

  test("a duration without a unit is unknown in another logger's line", async () => {
    const fields = { level: 'info', http: { method: 'GET', url: '/a', status_code: 200 }, duration: 0.25 }
    expect((await reportJson(JSON.stringify(fields))).total).toMatchObject({ count: 1, maxMs: null })
  })
})
