// What only a process of its own can show: pipes, signals, exit codes and the size of its heap.
import { once } from 'node:events'
import { expect, test } from 'vitest'
import { runCli } from '../../../support/processes.js'
import { completed, countsOf, incoming, launch, line, logFile, record, times } from '../../../tools/logs/logs.js'

const tail = (input, ...args) => runCli(['tail', ...args], { input })
const report = (input, ...args) => runCli(['report', ...args], { input })
const reportJson = async (...args) => JSON.parse((await report(...args, '--json')).stdout)
const pathsOf = ({ stdout }) => stdout.match(/.+/g).map(json => JSON.parse(json).path)
const request = (reqId, url) => incoming(reqId, url) + completed(reqId, 5)

/** Pipes in each text that `make` gives, to a report with a small heap. */
async function reportInHeap(megabytes, rounds, make) {
  const running = launch(['report', '--json'], { node: [`--max-old-space-size=${megabytes}`] })
  const { stdin } = running.child
  for (let round = 0; round < rounds; round++) {
    if (!stdin.write(make(round))) await Promise.race([once(stdin, 'drain'), running.exited])
  }
  stdin.end()
  const { code, stdout, stderr } = await running.exited
  expect(code, stderr).toBe(0)
  return JSON.parse(stdout)
}

test('reads files in the order given, with - as standard input', async () => {
  const files = [logFile(record({ path: '/1' })), '-', logFile(record({ path: '/3' }).trim())]
  expect(pathsOf(await tail(record({ path: '/2' }), '--json', ...files))).toEqual(['/1', '/2', '/3'])
})

test('ends quietly when its reader leaves, though its input goes on', async () => {
  const running = launch(['tail'])
  running.child.stdin.write(record())
  await running.until(/200/)
  running.child.stdout.destroy()
  running.child.stdin.write(times(2000, () => record()))
  expect(await running.exited).toMatchObject({ code: 0, stderr: '' })
})

test("on Ctrl-C, waits for a piped service's last lines", async () => {
  const running = launch(['tail'])
  running.child.stdin.write(record())
  await running.until(/200/)
  running.child.kill('SIGINT')
  await running.until(/waiting for the last lines/)
  running.child.stdin.end(line({ msg: 'shut down' }))
  expect(await running.exited).toMatchObject({ code: 0, stdout: expect.stringContaining('shut down') })
})

test('a second Ctrl-C ends it though the pipe stays open', async () => {
  const running = launch(['tail'])
  running.child.stdin.write(record())
  await running.until(/200/)
  running.child.kill('SIGINT')
  await running.until(/press Ctrl-C again/)
  expect(await running.stop('SIGINT')).toMatchObject({ code: 0 })
})

test('a line, records and unfinished requests that each outweigh its heap pass through', async () => {
  const running = launch(['report', '--json'], { node: ['--max-old-space-size=48'] })
  const { stdin } = running.child
  const write = text => stdin.write(text) || Promise.race([once(stdin, 'drain'), running.exited])
  const pad = 'x'.repeat(300)
  for (let megabytes = 0; megabytes < 64; megabytes++) await write('x'.repeat(1e6))
  await write('\n')
  for (let round = 0; round < 120; round++) {
    await write(times(1000, index => record({ reqId: `${round}-${index}`, pad }) + incoming(`${index}/${round}`, '/a')))
  }
  stdin.end()
  const { code, stdout } = await running.exited
  expect(code).toBe(0)
  expect(JSON.parse(stdout)).toMatchObject({ linesRead: 240_001, records: 120_000 })
})

test('a large file shows progress on standard error', async () => {
  const { stdout, stderr } = await report('', '--json', logFile(record({ pad: 'x'.repeat(1e4) }).repeat(3300)))
  expect(JSON.parse(stdout).records).toBe(3300)
  expect(stderr).toMatch(/^reading 33\.\d MB: 25%\n.*50%\n.*75%\n.*100%\n$/)
})

test('remembers a slow request while many others come and go', async () => {
  const others = times(45_000, index => request(`q${index}`, '/fast'))
  const { slowest } = await reportJson(incoming('slow', '/slow') + others + completed('slow', 9000))
  expect(slowest[0].path).toBe('/slow')
})

test('exits with 2 on wrong usage, and with 1 on a missing file or a log without records', async () => {
  const results = await Promise.all([tail('', '--slow', '250'), tail('', 'nowhere.log'), report('hello\n')])
  expect(results.map(result => result.code)).toEqual([2, 1, 1])
})

test('names standard input in a warning', async () => {
  const { stderr } = await report(`${record()}${'x'.repeat(2 ** 20 + 1)}\n`)
  expect(stderr).toContain('skipped line 2 of standard input')
})

const long = 'x'.repeat(4000)
test.each([
  ['unfinished requests with long paths', id => incoming(id, `/${long}${id}`), 1],
  ['unfinished requests with long query strings', id => incoming(id, `/a/long/enough/path?${long}${id}`), 1],
  ['long IDs', id => incoming(id + long, '/a') + completed(long + id, 5), 40_001],
  ['long routes, causes and calls', id => record({ route: id + long, cause: 'call', causeDetail: id + long }), 40_001],
  [
    'newest-first requests that never began',
    id => completed(`a${id}`, 5, { long }) + completed(id, 5) + incoming(id, '/a'),
    80_001,
  ],
])('40,000 times %s fit a small heap', async (_, make, records) => {
  const result = await reportInHeap(96, 41, round =>
    round < 40 ? times(1000, index => make(`${round}-${index}`)) : record(),
  )
  expect(result.records).toBe(records)
})

test('an export on one line, larger than the heap, is read whole', async () => {
  const events = `${JSON.stringify({ message: record({ pad: 'x'.repeat(800) }) })},`.repeat(1000)
  const result = await reportInHeap(48, 102, round => (round === 0 ? '{"events":[' : round <= 100 ? events : '{}]}'))
  expect(result.records).toBe(100_000)
})

test("newest first, a slow request's path is found while many others come and go", async () => {
  const others = times(45_000, index => completed(`q${index}`, 5) + incoming(`q${index}`, '/fast'))
  const result = await reportJson(completed('slow', 9000) + others + incoming('slow', '/slow'))
  expect(countsOf(result)).toEqual({ 'GET /slow': 1, 'GET /fast': 45_000 })
})
