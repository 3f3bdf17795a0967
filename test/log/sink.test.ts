// splittime's own sink, in real processes with real pipes and files.
import { execFileSync } from 'node:child_process'
import { closeSync, constants, existsSync, openSync, readFileSync } from 'node:fs'
import { Socket } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import fc from 'fast-check'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { total } from '../support/app.js'
import { scratch, start } from '../support/processes.js'
import { getRequest, rawGet, rawSocket } from '../support/wire.js'

async function service(stdout = 'pipe', env = {}) {
  const running = start(process.execPath, ['test/fixtures/services/own-log.js'], {
    stdio: ['ignore', stdout, 'pipe'],
    env,
  })
  onTestFinished(() => running.stop('SIGKILL'))
  const port = Number((await running.until(/port (\d+),/))[1])
  /** Sends pipelined requests, and resolves when each has had its 200. */
  async function send(count, path = '/ok/') {
    for (let left = count; left > 0; left -= 250) {
      const size = Math.min(left, 250)
      const { socket, received } = await rawSocket(port)
      socket.write(getRequest(path).repeat(size - 1) + getRequest(path, 'Connection: close\r\n'))
      expect((await received).match(/HTTP\/1.1 200/g)).toHaveLength(size)
    }
  }
  const dropped = async () =>
    total(await (await fetch(`http://127.0.0.1:${port}/metrics`)).text(), 'splittime_log_dropped_total')
  return { ...running, port, send, dropped }
}

const parse = log => log.split('\n').slice(0, -1).map(JSON.parse)

function file() {
  const path = join(scratch(), 'log')
  const fd = openSync(path, 'a')
  return { fd, read: async () => closeSync(fd) ?? readFileSync(path, 'utf8') }
}

/** A real pipe. Node gives its children sockets in place of those. */
function pipe() {
  const path = join(scratch(), 'fifo')
  execFileSync('mkfifo', [path])
  const reader = new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false })
  const fd = openSync(path, 'w')
  const all = text(reader)
  return { fd, read: () => closeSync(fd) ?? all }
}

test.each([
  [{}, ''],
  [{ SAMPLE: '0.999999999', SPLITS: 'all' }, `traceparent: 00-${'a'.repeat(32)}-${'b'.repeat(16)}-01\r\n`],
])('its hand-written line is the line that pino writes (%#)', async (env, traceparent) => {
  const { port, exited } = await service('pipe', { ...env, HAND_CLOCK: '1' })
  const micros = [
    0,
    1,
    10,
    100,
    999,
    1000,
    1001,
    86_400_000_500,
    ...fc.sample(fc.nat(5_000_000), { seed: 5, numRuns: 40 }),
  ]
  await rawGet(port, '/quiet')
  for (const [at, each] of micros.entries()) {
    const tail = `${at % 8 ? 'plain' : '"\\'}?ms=${each / 1000}`
    for (const route of ['ok', 'as-pino'])
      await rawGet(port, `/${route}/${tail}`, `x-request-id: ${'i'.repeat(100)}\r\n${traceparent}`)
  }
  await rawGet(port, '/end/exit')
  const { stdout } = await exited
  const linesOf = route =>
    stdout
      .replace(/"time":\d{13},/g, '')
      .split('\n')
      .filter(line => line.includes(`"path":"/${route}/`))
  expect(linesOf('ok')).toEqual(linesOf('as-pino').map(line => line.replaceAll('as-pino', 'ok')))
  expect(linesOf('ok').map(line => JSON.parse(line).completedMs)).toEqual(micros.map(each => each / 1000))
  expect(stdout).not.toContain('/quiet')
})

test('it installs no signal handler', async () => {
  expect((await service()).output.stderr).toContain('signal handlers: []')
})

describe.each([
  ['a file', file],
  ['a pipe', pipe],
])('to %s', (_name, open) => {
  test.each(['close', 'exit', 'throw'])('every finished request has its line after: %s', async how => {
    const { fd, read } = open()
    const { port, send, exited } = await service(fd)
    await send(2000)
    await rawGet(port, `/end/${how}`)
    await exited
    const records = parse(await read())
    expect([records.length, records.every(record => record.outcome === 'sent')]).toEqual([2001, true])
  })

  test('lines stay whole when several processes share it', async () => {
    const { fd, read } = open()
    const services = await Promise.all([service(fd), service(fd), service(fd)])
    await Promise.all(services.map(({ send }, at) => send(2000, `/ok/${'p'.repeat(at * 900)}`)))
    await Promise.all(services.map(({ port, exited }) => rawGet(port, '/end/exit').then(() => exited)))
    expect(new Set(parse(await read()).map(record => record.reqId)).size).toBe(6003)
  })
})

test('a request that is in flight at a crash is recorded as failed', async () => {
  const { port, until, exited } = await service()
  rawGet(port, '/hang')
  await until(/hanging/)
  await rawGet(port, '/end/throw')
  expect(parse((await exited).stdout)).toMatchObject([
    { path: '/end/throw', outcome: 'sent' },
    { path: '/hang', outcome: 'failed', err: { message: expect.stringContaining('The process exited') } },
  ])
})

test('while the reader stalls requests go on, and what passes 16 MiB is counted and reported', async () => {
  const { child, send, dropped, output, port, exited } = await service()
  child.stdout.pause()
  await send(10_000, `/ok/${'p'.repeat(1900)}`)
  const lost = await dropped()
  child.stdout.resume()
  await vi.waitFor(() => expect(output.stdout.slice(-300)).toContain('"dropped"'), { timeout: 30_000 })
  await rawGet(port, '/end/close')
  const lines = parse((await exited).stdout)
  expect(lines.filter(line => line.dropped)).toMatchObject([{ level: 40, dropped: lost }])
  expect(lines.length).toBe(10_000 - lost + 2)
  expect(output.stdout.length / 2 ** 20).toSatisfy(size => size > 15.9 && size < 17)
})

test('a reader that never comes back does not hold the exit for ever', async () => {
  const { child, send, port, until } = await service()
  child.stdout.pause()
  await send(1000, `/ok/${'p'.repeat(1900)}`)
  await rawGet(port, '/end/exit')
  expect(Number((await until(/(\d+) log lines were lost/))[1])).toBeGreaterThan(500)
  child.stdout.resume()
})

test.each([
  ['a closed pipe', () => 'pipe', /EPIPE|ECONNRESET/],
  ...(existsSync('/dev/full') ? [['a full disk', () => openSync('/dev/full', 'w'), /ENOSPC/]] : []),
])('%s does not stop the service, and is reported once', async (_name, open, code) => {
  const { child, send, dropped, output, until } = await service(open())
  child.stdout?.destroy()
  await send(300)
  await until(code)
  await send(300)
  await vi.waitFor(async () => expect(await dropped()).toBe(600), { timeout: 10_000 })
  expect(output.stderr.match(/log lines are being dropped/g)).toHaveLength(1)
})
