import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { LineSplitter } from '../../../dist/src/tools/logs/input/lines.js'
import { completed, countsOf, incoming, line, record, report, reportJson, T0, tail, times } from './logs.js'

const STAMP = '2025-03-01T10:00:00.123456789Z'
const each = make =>
  [200, 200, 200, 500].flatMap((status, index) => make(`id-${index}`, `/student/${index}`, status).match(/.+/g))
const awkward = 'a "quoted", {braced} \\ and\ttabbed ]'
const LOGS = {
  splittime: each(
    (reqId, path, status) =>
      line({ reqId, msg: awkward }) + record({ reqId, path, route: '/student/:id', status, awkward }),
  ),
  Fastify: each((id, path, statusCode) => incoming(id, path) + completed(id, 5, { res: { statusCode } })),
}

const json = JSON.stringify
const pretty = value => json(value, null, 2)
const rows = wrap => lines => lines.map(text => `${wrap(text)}\n`).join('')
const objects = wrap => rows(text => json(wrap(text, JSON.parse(text))))
const cell = text => `"${text.replaceAll('"', '""')}"`
const events = lines => lines.map(message => ({ logStreamName: 'api/1', timestamp: T0, message: `${message}\n` }))
const typed = value =>
  typeof value === 'object'
    ? { kvlistValue: { values: pairs(value) } }
    : typeof value === 'number'
      ? { intValue: `${value}` }
      : { stringValue: value }
const pairs = fields => Object.entries(fields).map(([key, value]) => ({ key, value: typed(value) }))
const google = ({ msg, level, time, ...rest }) => ({
  insertId: 'a',
  jsonPayload: { message: msg, ...rest },
  resource: { labels: { service_name: 'api' } },
  severity: 'INFO',
  timestamp: new Date(time).toISOString(),
})

const SHAPES = {
  'a string under any key': objects(text => ({ at: T0, 'what ever': text })),
  'a string, deep down': objects(text => ({ result: { event: { raw: text } } })),
  'a string beside a level': objects(message => ({ level: 'info', message })),
  'a string with a prefix': objects(text => ({ message: `${STAMP} stdout F ${text}` })),
  'a string in a string': objects(log => ({ message: json({ log: `${log}\n`, stream: 'stdout', time: STAMP }) })),
  "Docker's keys, without the line end": objects(log => ({ log, stream: 'stdout', time: STAMP })),
  "a shipper's keys": objects(log => ({ log, stream: 'stdout', kubernetes: { pod_name: 'api-1' } })),
  "a shipper's pieces": rows(text =>
    [
      [text.slice(0, 20), 'P'],
      [text.slice(20), 'F'],
    ]
      .map(([log, _p]) => json({ log, _p, stream: 'stdout', tag: 'a' }))
      .join('\n'),
  ),
  'several lines in one string': lines => json({ message: lines.join('\n'), type: 'out', app_name: 'api' }),
  'an object under any key': objects((_, fields) => ({ host: { name: 'a' }, data: fields })),
  'both a string and an object': objects((log, parsed) => ({ parsed, log, copy: log })),
  'fields merged beside the string': objects((log, fields) => ({ log, ...fields })),
  'an object that lost its level and time to the wrapper': objects((_, fields) => google(fields)),
  'an object that lost its message to the wrapper': objects((_, { msg, ...attributes }) => ({
    id: 'a',
    attributes: { status: 'info', message: msg, tags: ['env:prod'], attributes },
  })),
  CSV: lines => `@timestamp,@message\r\n${rows(text => `2025-03-01 10:00:00.000,${cell(text)}\r`)(lines)}`,
  'CSV with more JSON around it': rows(text => [cell('{"app":"api"}'), cell(text), cell('{"a":1}'), 'x'].join(';')),
  'CSV whose cells end in a line end': rows(text => `${T0},${cell(`${text}\n`)},api`),
  'CSV of wrappers': rows(log => `${T0},${cell(json({ log }))}`),
  'tab-separated': rows(text => `EVENTS\t${T0}\t${text}\t${T0}\t{x}`),
  'tab-separated, the line first': rows(text => `${text}\t{"app":"api"}`),
  'a quoted string in a row': rows(text => `ts=${STAMP} line=${json(text)} app=api`),
  'JSON strings': rows(json),
  'lines without line ends': lines => lines.join(''),
  'one array': lines => `[${lines}]`,
  'an array with an item on each line': lines => `[\n${lines.join(',\n')}\n]\n`,
  'an indented array': lines => pretty(lines.map(text => JSON.parse(text))),
  'an indented array of strings': lines => pretty(lines),
  'indented lines': rows(text => pretty(JSON.parse(text))),
  'an indented object that holds an array': lines => pretty({ events: events(lines), searched: [], next: null }),
  'the same, from Windows': lines => `\ufeff${json({ events: events(lines) }, null, '\t').replaceAll('\n', '\r\n')}`,
  'pages of an export': lines =>
    pretty({ events: events(lines.slice(0, 3)) }) + pretty({ events: events(lines.slice(3)) }),
  'a newest-first array of objects': lines => pretty(lines.map(text => google(JSON.parse(text))).reverse()),
  'pairs of time and line': lines =>
    json({ data: { result: [{ stream: { app: 'api' }, values: lines.map(text => [`${T0}000000`, text]) }] } }),
  'search hits': lines =>
    pretty({ hits: { total: 8, hits: lines.map(text => ({ _id: 'a', _source: JSON.parse(text) })) } }),
  'lists of field and value': lines =>
    pretty({
      results: lines.map(value => [
        { field: '@timestamp', value: '2025-03-01 10:00:00.000' },
        { field: '@message', value },
      ]),
    }),
  OTLP: lines => {
    const logRecords = lines.map(text => {
      const { msg, time, level, ...rest } = JSON.parse(text)
      return { timeUnixNano: `${time}000000`, severityText: 'info', body: typed(msg), attributes: pairs(rest) }
    })
    return json({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] })
  },
}

describe.each(Object.keys(LOGS))("%s's lines", logger => {
  test.each(Object.keys(SHAPES))('as %s', async shape => {
    const result = await reportJson(SHAPES[shape](LOGS[logger]))
    expect(countsOf(result)).toEqual({ 'GET /student/:id': 4 })
    expect(result).toMatchObject({
      total: { errorRate: 0.25, maxMs: 5 },
      from: expect.stringContaining('2025-03-01T10:00:00.00'),
    })
  })
})

test.each(['CSV', 'an indented array', 'a newest-first array of objects', 'OTLP'])(
  'tail --json makes lines of %s',
  async shape => {
    const { stdout } = await tail(SHAPES[shape](LOGS.Fastify), '--json')
    expect(stdout.match(/.+/g).map(text => JSON.parse(text))).toHaveLength(8)
    expect(countsOf(await reportJson(stdout))).toEqual({ 'GET /student/:id': 4 })
  },
)

test("shows the application's lines and plain text without their wrappers", async () => {
  const { stdout } = await tail(pretty(events(['> npm start', line({ msg: 'hello' }).trim(), record().trim()])))
  expect(stdout).toMatch(/^> npm start\n.* INFO +hello\n.* \/a +200 /)
})

test("takes the wrapper's time, and its stream to tell processes apart", async () => {
  const bare = { time: undefined, pid: undefined, hostname: undefined }
  const wrap = (logStreamName, message) => `${json({ logStreamName, timestamp: T0, message })}\n`
  const log =
    wrap('a', incoming('1', '/a', bare)) + wrap('b', incoming('1', '/b', bare)) + wrap('a', completed('1', 5, bare))
  expect((await reportJson(log)).slowest).toMatchObject([{ path: '/a', time: '2025-03-01T10:00:00.000Z' }])
  expect((await reportJson(`${T0},${cell(record(bare).trim())}`)).from).toBe('2025-03-01T10:00:00.000Z')
})

test('a record that the application only quotes is none', async () => {
  const quoted = [
    { body: record() },
    { body: JSON.parse(record()), msg: 'got' },
    { msg: record() },
    { list: [record()] },
  ]
  expect(await reportJson(record() + quoted.map(line).join(''))).toMatchObject({ records: 1, linesRead: 5 })
})

test('what only starts like JSON, or holds no line, passes through as it is', async () => {
  const text = `{\n  port: 3000,\n  tags: [\n    {\n      a: 1\n    },\n  ]\n}\n[\n  1,\n  2\n]\n${pretty({ port: 3000 })}\n[\n`
  const { stdout } = await tail(`${text}${record()}${record()}{\n`)
  expect(stdout.slice(0, text.length)).toBe(text)
  expect(stdout.slice(text.length)).toMatch(/^(.* 200 .*\n){2}\{\n$/)
})

describe('an export of over 1 MiB', () => {
  const many = events(times(1500, index => record({ reqId: `${index}`, awkward: awkward.repeat(20) })).match(/.+/g))

  test.each([
    ['indented', pretty({ a: { events: many }, next: 'x' })],
    ['on one line', json([{ events: many.slice(0, 1400) }, { events: many.slice(1400) }])],
    ['without line ends', many.map(event => json(event)).join('')],
  ])('is read whole, %s', async (_, log) => {
    expect(await reportJson(`${log}\n${record()}`)).toMatchObject({ records: 1501, linesSkipped: 0 })
  })

  test('loses only an item that is too long, and says so', async () => {
    const { stdout, stderr } = await report(
      pretty([many[0], { message: 'x'.repeat(1.2e6) }, many[1], many[2]]),
      '--json',
    )
    expect(JSON.parse(stdout).records).toBe(3)
    expect(stderr).toContain('longer than the limit of 1 MiB')
  })
})

test('an export that breaks off gives its whole items, and says so', async () => {
  const { stdout, stderr } = await report(pretty({ events: events(LOGS.splittime) }).slice(0, -100), '--json')
  expect(JSON.parse(stdout).records).toBe(3)
  expect(stderr).toMatch(/the JSON in .* breaks off at line \d+/)
})

test('documents come out whole, wherever the chunks end', () => {
  fc.assert(
    fc.property(
      fc.array(fc.jsonValue({ maxDepth: 3 }), { minLength: 1 }),
      fc.integer({ min: 1, max: 9 }),
      (items, size) => {
        const got = []
        const splitter = new LineSplitter({ line: text => got.push(text), document: text => got.push(text) > 0 })
        const text = `before\n${pretty(items)}\nafter\n`
        for (let start = 0; start < text.length; start += size) splitter.write(text.slice(start, start + size))
        splitter.end()
        expect(got).toEqual(['before', pretty(items), 'after'])
      },
    ),
    { seed: 7 },
  )
})
