import { gzipSync } from 'node:zlib'
import { beforeAll, expect, test } from 'vitest'
import { countsOf, fixture, line, logFile, record, report, reportJson, tail, times } from './logs.js'

const clean = fixture('service.log')
const STAMP = '2025-03-01T10:00:00.123456789Z'
const MIB = 2 ** 20
const LEVELS = { 30: 'info', 40: 'warning', 50: 'error' }

const eachLine = wrap => clean.replace(/.*\n/g, text => wrap(text.slice(0, -1)))
const prefixed = prefix => eachLine(text => `${prefix}${text}\n`)
const eachObject = change => eachLine(text => `${text[0] === '{' ? JSON.stringify(change(JSON.parse(text))) : text}\n`)
const docker = (log, stream = 'stdout') => `${JSON.stringify({ log, stream, time: STAMP })}\n`
const utf16 = text => Buffer.from(text.replaceAll('\n', '\r\n'), 'utf16le')

const FORMS = {
  'docker compose logs, in colour': prefixed('\x1b[36mapi-1  | \x1b[0m'),
  'docker compose logs --timestamps': prefixed(`api  | ${STAMP} `),
  'kubectl logs --prefix': prefixed('[pod/api-7d9c/app] '),
  'kubectl logs --timestamps': prefixed(`${STAMP} `),
  'kubectl logs with both': prefixed(`[pod/api-7d9c/app] ${STAMP} `),
  "Docker's json-file": eachLine(text => docker(`${text}\n`)),
  "Docker's json-file in pieces, from a terminal": eachLine(
    text => docker(text.slice(0, 9)) + docker(`${text.slice(9)}\r\n`),
  ),
  CRI: prefixed(`${STAMP} stdout F `),
  'CRI in pieces': eachLine(text => `${STAMP} stdout P ${text.slice(0, 9)}\n${STAMP} stdout F ${text.slice(9)}\n`),
  journalctl: prefixed('Mar 01 10:00:00 web1 node[812]: '),
  'journalctl -o short-iso': prefixed('2025-03-01T10:00:00+0000 web1 node[812]: '),
  'journalctl -o json': eachLine(
    MESSAGE => `${JSON.stringify({ __REALTIME_TIMESTAMP: '1740823200000000', MESSAGE })}\n`,
  ),
  gzip: gzipSync(clean),
  'gzip files joined': Buffer.concat([gzipSync(clean.slice(0, 500)), gzipSync(clean.slice(500))]),
  CRLF: clean.replaceAll('\n', '\r\n'),
  CR: clean.replaceAll('\n', '\r'),
  'a byte-order mark': `\ufeff${clean}`,
  'UTF-16 from PowerShell': utf16(`\ufeff${clean}`),
  'UTF-16, big-endian and unmarked': utf16(clean).swap16(),
  'UTF-16, gzipped': gzipSync(utf16(`\ufeff${clean}`)),
  "a truncation's hole of zeros": '\0'.repeat(2 * MIB) + clean,
  'ISO times and level names': eachObject(({ time, level, ...rest }) => ({
    level: LEVELS[level],
    time: new Date(time).toISOString(),
    ...rest,
  })),
  'other keys, and seconds': eachObject(({ time, level, msg, ...rest }) => ({
    severity: LEVELS[level].toUpperCase(),
    timestamp: time / 1000,
    message: msg,
    ...rest,
  })),
}

const resultsOf = input => Promise.all([tail(input), report(input, '--json')])
let expected
beforeAll(async () => {
  expected = await resultsOf(clean)
  expect(JSON.parse(expected[1].stdout)).toMatchObject({ records: 6 })
})

test.each(Object.keys(FORMS))('%s gives the same as a clean file', async form => {
  expect(await resultsOf(FORMS[form])).toEqual(expected)
})

test('joins the pieces of each stream apart', async () => {
  const [start, end] = [record().slice(0, 30), record().slice(30)]
  const { stdout } = await tail(docker(start) + docker('a warning\n', 'stderr') + docker(end))
  expect(stdout).toMatch(/^a warning\n.* \/a +200 /)
})

test('keeps the label on plain text once there are several containers', async () => {
  expect((await tail(`api-1  | ${record()}db-1   | ready\n`)).stdout).toContain('\ndb-1   | ready\n')
})

test("finds records behind an unknown prefix or a crash's stump, and before a comma", async () => {
  const log = `0|api  | ${record()}${record().slice(0, 40)}${record()}${record().trim()},\n`
  expect(await reportJson(log)).toMatchObject({ records: 3, linesSkipped: 0 })
})

test('reads a gzip file of many chunks', async () => {
  const log = times(1000, index => record({ reqId: `${index}` }))
  expect((await reportJson(gzipSync(log, { level: 0 }))).records).toBe(1000)
})

test('reads CRLF and characters that straddle its chunks', async () => {
  const log = times(3000, () => record({ route: '/é😀' })).replaceAll('\n', '\r\n') + '\r\n'.repeat(70_000)
  const result = await reportJson('', logFile(`x\r\n${log}`))
  expect([result.linesRead, countsOf(result)]).toEqual([73_001, { 'GET /é😀': 3000 }])
})

test('takes a line of exactly 1 MiB, and skips a longer one with a warning', async () => {
  const sized = bytes => record({ pad: 'x'.repeat(bytes + 1 - record({ pad: '' }).length) })
  const pieces = times(70, () => `${STAMP} stdout P ${'x'.repeat(16_384)}\n`)
  const log = `${sized(MIB)}${sized(MIB + 1)}${record({ pad: 'é'.repeat(MIB / 2) })}${pieces}${STAMP} stdout F x\n`
  const { stdout, stderr } = await report(log + record(), '--json')
  expect(JSON.parse(stdout)).toMatchObject({ linesRead: 5, linesSkipped: 3, records: 2 })
  expect(stderr).toMatch(/skipped line 2 of .*app.log, which is longer than the limit of 1 MiB/)
})

test('says how many records were damaged', async () => {
  const { stdout } = await report(`${record()}${record().slice(0, -9)}\n${record({ completedMs: null })}`)
  expect(stdout).toContain('Left out 2 damaged records')
})

test.each([
  ['nothing', '', 'the input is empty'],
  ['plain text', 'hello\n', 'none is JSON'],
  ["pino-pretty's output", '[10:00:00.000] INFO (7): completed\n', 'pino-pretty'],
  ['a cut record', record().slice(0, -9), 'not valid JSON'],
  ['a row without a line', 'time,status\n1,200\n', 'Found instead: time,status | 1,200'],
  ['JSON of another kind', '{"user":"zoe","token":"secret"}\n', 'Found instead: JSON with the keys user, token'],
  [
    'an export without lines',
    JSON.stringify({ events: [], next: 'x' }, null, 2),
    /there is JSON.*Found instead: "events": \[\]/,
  ],
  ['a log without requests', line({ msg: 'listening' }), 'logs at level info'],
  ['half a gzip file', gzipSync(clean).subarray(0, 200), 'damaged gzip file'],
  ['zstd', Buffer.from('28b52ffd0000', 'hex'), 'zstd -dc'],
])('says what is wrong with %s', async (_, input, why) => {
  expect(await report(input)).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(why instanceof RegExp ? why : why.replace('|', '\\|')),
  })
})
