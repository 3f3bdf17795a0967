import { stripVTControlCharacters } from 'node:util'
import { describe, expect, test } from 'vitest'
import { scratch } from '../../support/processes.js'
import { fixture, line, logFile, onTerminal, record, T0, tail } from './logs.js'

const service = fixture('service.log')
const linesOf = text => text.trimEnd().split('\n')
const pathsOf = ({ stdout }) => (stdout ? linesOf(stdout).map(json => JSON.parse(json).path) : [])

describe('lines', () => {
  test("shows requests, their steps, the application's lines and plain text, in order and aligned", async () => {
    const { code, stdout, stderr } = await tail(service.replace(/("reqId":"\w{8})[^"]+/g, '$1'))
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
    expect(linesOf(stdout)).toEqual([
      '> shop@1.0.0 start',
      '> node server.js',
      '10:00:00.000          INFO    listening on http://127.0.0.1:3000',
      '10:00:01.000 3f2a9c1e GET     /student/42          calling',
      '10:00:01.031 3f2a9c1e INFO    student loaded student=Zoë',
      '10:00:01.041 3f2a9c1e GET     /student/42         response 41.0ms',
      '10:00:01.048 3f2a9c1e GET     /student/42              200 41.0ms 48.0ms ░░████████▓▓ handler 34.5ms, db 28.0ms',
      '10:00:02.500 b81d04f7 POST    /student                 201  1.19s  1.20s ░▒▒▒████████ handler 790ms, db 700ms',
      '10:00:03.000 0c55e6aa GET     /student/13              500      - 12.5ms TypeError: grades is not iterable',
      '(node:7) Warning: something is deprecated',
      '    at emit (node:events:524:28)',
      '10:00:04.000 e7394b20 GET     /export/grades.csv   aborted      -  300ms',
      '10:00:05.000 52ac7d93 GET     /app/settings            401      - 0.41ms stopped by Login',
      '10:00:06.000 9d6f13c8 GET     /favicon.ico             404 0.15ms 0.25ms',
    ])
  })

  test("leaves the application's own splits out of the bar", async () => {
    const { stdout } = await tail(record({ completedMs: 10, splits: { body: 5, handler: 5, db: 500 } }))
    expect(stdout).toContain(' ▒▒▒▒▒▒██████ ')
  })

  test('fits 80 columns in colour, and has no colour under NO_COLOR', async () => {
    const long = record({ path: `/${'x'.repeat(200)}`, splits: { handler: 5 }, err: { message: 'y'.repeat(200) } })
    const coloured = await onTerminal(service + long, ['tail'])
    const plain = await onTerminal(service + long, ['tail'], { env: { NO_COLOR: '1' } })
    expect(coloured.stdout).toContain('\x1b[31m500\x1b[39m')
    expect(plain.stdout).toBe(stripVTControlCharacters(coloured.stdout))
    expect(plain.stdout).toContain('── 2025-03-01 ──')
    expect(Math.max(...linesOf(plain.stdout).map(text => text.length))).toBe(80)
  })

  test.each([[[]], [['--id', 'r1']]])('lets no escape sequence through from any field, with %j', async args => {
    const bad = 'a\x1b]0;title\x07\x9b2J\u202eb'
    const err = { type: bad, code: bad, message: bad, stack: `${bad}\n${bad}` }
    const everywhere = { method: bad, path: bad, route: bad, outcome: bad, stoppedBy: bad, traceId: bad, hostname: bad }
    const log =
      record({ ...everywhere, err, splits: { [`${bad}.preHandle`]: 1, [bad]: 1 }, [bad]: bad }) +
      record({ reqId: bad, splits: { [bad]: 1 } }) +
      line({ reqId: 'r1', level: bad, msg: bad, err, [bad]: { [bad]: bad } }) +
      `${bad}\n`
    const { stdout } = await tail(log, ...args)
    expect(stdout).toContain('a\\x1b]0;title\\x07\\x9b2J\\u202eb')
    expect(stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u)
  })

  test('says when the service dropped lines, also under a filter', async () => {
    const { stderr } = await tail(record() + line({ level: 40, dropped: 12, msg: 'lost' }), '--slow', '1ms')
    expect(stderr).toContain('dropped 12 lines')
  })
})

describe('filters', () => {
  test.each([
    ['--slow 300ms', ['/student', '/export/grades.csv']],
    ['--status 5xx', ['/student/13']],
    ['--status 201,4XX', ['/student', '/app/settings', '/favicon.ico']],
    ['--route /student/:id', ['/student/42', '/student/13']],
    ['--route /student/13 --route /app/**', ['/student/13', '/app/settings']],
    ['--route /*', ['/student', '/favicon.ico']],
    ['--route (unmatched)', ['/favicon.ico']],
    ['--outcome aborted', ['/export/grades.csv']],
    ['--since 2025-03-01T11:00:05+01:00', ['/app/settings', '/favicon.ico']],
    ['--route /student/** --status 2xx --slow 1s', ['/student']],
  ])('%s', async (flags, paths) => {
    expect(pathsOf(await tail(service, '--json', ...flags.split(' ')))).toEqual(paths)
  })

  test('a filter on requests hides every other line', async () => {
    expect(linesOf((await tail(service, '--status', '5xx')).stdout)).toEqual([expect.stringContaining('/student/13')])
  })

  test('--since takes a duration, and plain text goes with the line before it', async () => {
    const log = `${record({ time: T0 })}old trace\n${record({ time: Date.now(), path: '/new' })}new trace\n`
    expect(linesOf((await tail(log, '--since', '1h')).stdout)).toEqual([expect.stringContaining('/new'), 'new trace'])
  })

  test('says when nothing matches', async () => {
    const stderr = 'splittime tail: the filters match none of 6 records\n'
    expect(await tail(service, '--slow', '1m')).toMatchObject({ code: 0, stdout: '', stderr })
  })

  test.each([
    ['--slow 250', 'with a unit'],
    ['--status bad', '5xx'],
    ['--outcome lost', 'sent, aborted, failed, upgraded'],
    ['--since 2025-02-30', '2025-03-01T14:00'],
    ['--route student', 'starts with /'],
  ])('refuses %s', async (flags, mend) => {
    expect(await tail('', ...flags.split(' '))).toMatchObject({ code: 2, stderr: expect.stringContaining(mend) })
  })
})

describe('--id', () => {
  test('tells the whole story, with a waterfall, from the ID as a terminal shows it', async () => {
    const { stdout } = await onTerminal(service, ['tail', '--id', '3f2a9c1e'], { env: { NO_COLOR: '1' } })
    expect(stdout).toMatch(/calling\n.*student loaded.*\n.*response 41.0ms\n.*200 41.0ms 48.0ms/)
    expect(stdout).toContain('id          3f2a9c1e-5b7d-4e21-9a44-0c6f1d2e8b90')
    expect(stdout).not.toMatch(/listening|b81d04f7|shop@/)
    expect(linesOf(stdout).slice(-7)).toEqual([
      '  Login.preHandle   6.00ms  12.5%  ░░░░░░',
      '  handler           34.5ms  71.9%        ████████████████████████████████',
      '  Model.postHandle  0.50ms   1.0%                                        ▏',
      '  render            5.00ms  10.4%                                        ▓▓▓▓▓',
      '  write             2.00ms   4.2%                                             ▄▄',
      "  the application's own splits, which overlap the steps:",
      '  db                28.0ms  58.3%  ──────────────────────────',
    ])
  })

  test("shows the error's stack", async () => {
    expect((await tail(service, '--id', '0c55e6aa')).stdout).toContain('at average (/app/grades.js:8:21)')
  })

  test('tells req-1 from req-10, and time-ordered IDs by their ends', async () => {
    const ids = ['req-1', 'req-10', '01955123-7a00-7000-8000-0000aaaa1111', '01955123-7a00-7000-8000-0000bbbb2222']
    const log = ids.map((reqId, index) => record({ reqId, path: `/${index}` })).join('')
    expect(pathsOf(await tail(log, '--json', '--id', 'req-1'))).toEqual(['/0'])
    expect((await onTerminal(log, ['tail'])).stdout).toContain('…bbbb2222')
    expect(pathsOf(await tail(log, '--json', '--id', '…bbbb2222'))).toEqual(['/3'])
  })

  test('fails for an ID that is not there', async () => {
    expect(await tail(service, '--id', 'nope')).toMatchObject({ code: 1, stderr: expect.stringContaining('"nope"') })
  })
})

describe('streams', () => {
  test('--json passes records on unchanged, and nothing else', async () => {
    const odd = '{"msg":"completed", "method":"GET","path":"/\\u00e9","completedMs":1.50,"n":12345678901234567890}\n'
    expect((await tail(`banner\n${line({ msg: 'hello' })}${odd}`, '--json')).stdout).toBe(odd)
  })

  test('names a missing file or a folder before it prints anything', async () => {
    const stderr = expect.stringContaining('cannot read nowhere.log: no such file or directory')
    expect(await tail('', logFile(service), 'nowhere.log')).toMatchObject({ code: 1, stdout: '', stderr })
    expect(await tail('', scratch())).toMatchObject({ code: 1, stderr: expect.stringContaining('is a folder') })
  })

  test('passes a log without records through, and says why it has none', async () => {
    const stderr = expect.stringContaining('no request records in 1 line: none is JSON')
    expect(await tail('name | value\n')).toMatchObject({ code: 0, stdout: 'name | value\n', stderr })
  })
})
