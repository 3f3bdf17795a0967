import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { completed, countsOf, incoming, line, logFile, record, report, reportJson, T0, tail, times } from './logs.js'

const numbered = (from, to, fields) =>
  times(to - from, index => record({ reqId: `r${from + index}`, time: T0 + from + index, ...fields }))
const countIn = async (...logs) => (await reportJson('', ...logs.map(log => logFile(log)))).total.count

describe('inputs that overlap', () => {
  test('count each request once, in either order, and say so', async () => {
    expect(await countIn(numbered(0, 3000), numbered(1000, 4000))).toBe(4000)
    expect(await countIn(numbered(1000, 4000), numbered(0, 3000), numbered(500, 600))).toBe(4000)
    expect((await report(numbered(0, 3), logFile(numbered(1, 4)))).stdout).toContain(
      '2 repeated records counted only once',
    )
  })

  test('a gzipped copy adds nothing, not even its stalls and stack traces', async () => {
    const stall = line({ stallMs: 200, msg: 'stall' })
    const log = `${stall}    at handler (app.js:1:1)\n${incoming('f', '/f') + completed('f', 5) + numbered(9, 2000)}`
    const copy = logFile(gzipSync(log), 'app.log.gz')
    expect(await reportJson(log, copy)).toMatchObject({ records: 1992, stalls: [{ count: 1 }] })
    expect((await tail(log, copy)).stdout).toBe((await tail(log)).stdout)
  })

  test('replicas with equal IDs and times all count, and so do equal lines in one file', async () => {
    expect(await countIn(numbered(0, 50), numbered(0, 50, { hostname: 'b' }), numbered(0, 50, { pid: 8 }))).toBe(150)
    expect(await countIn(numbered(0, 50), numbered(0, 50, { completedMs: 6 }))).toBe(100)
    expect(await countIn(numbered(0, 50), numbered(0, 50, { pod: 'b' }))).toBe(100)
    expect(await countIn(record().repeat(3), record().repeat(2))).toBe(3)
  })
})

describe('tail of several files', () => {
  const idsIn = ({ stdout }) => stdout.match(/\br\d+|trace/g).join(' ')

  test('merges them by time, and keeps plain text with its line', async () => {
    const even = times(2000, index => numbered(2 * index, 2 * index + 1) + (index === 1 ? 'trace\n' : ''))
    const odd = times(2000, index => numbered(2 * index + 1, 2 * index + 2))
    expect(idsIn(await tail(even, logFile(odd)))).toBe(times(4000, id => `r${id} ${id === 2 ? 'trace ' : ''}`).trim())
  })

  test('is not held up by one record from the future', async () => {
    const stray = numbered(0, 1) + record({ reqId: 'r99', time: T0 * 2 }) + numbered(2, 3)
    expect(idsIn(await tail(stray, logFile(numbered(1, 2) + numbered(3, 4))))).toBe('r0 r1 r99 r2 r3')
  })
})

test('tail --json escapes what could act on a terminal, and the JSON stays equal', async () => {
  const log = record({ path: '/\u009b2J\u202e' })
  const { stdout } = await tail(log, '--json')
  expect(stdout).not.toMatch(/[\u009b\u202e]/)
  expect(JSON.parse(stdout)).toEqual(JSON.parse(log))
})

test.each(['\n', '\r\n', ' \n'])('reads two million lines of %j', async empty => {
  const file = logFile(gzipSync(record() + empty.repeat(2e6) + record(), { level: 1 }), 'empty.log')
  expect(await reportJson('', file)).toMatchObject({ linesRead: 2_000_002, records: 2 })
})

test('tail prints every one of a run of equal lines', async () => {
  const text = '\n\n\nok\nok\nok\nokay\n\n'
  expect((await tail(text)).stdout).toBe(text)
})

describe('a sampled log beside the log of another service', () => {
  const other = (id, statusCode) =>
    `${JSON.stringify({ time: T0, req: { id, method: 'POST', url: '/refund' }, res: { statusCode }, responseTime: 8, msg: 'request completed' })}\n`

  test.each([[{}], [{ pid: undefined, hostname: undefined }]])('loses none of its records, with %j', async process => {
    const result = await reportJson(
      record({ reqId: '1', sample: 0.5, ...process }),
      logFile(other(1, 500) + other(2, 200)),
    )
    expect(countsOf(result)).toEqual({ 'GET /a': 2, 'POST /refund': 2 })
    expect(result.total.errorRate).toBe(0.25)
  })
})
