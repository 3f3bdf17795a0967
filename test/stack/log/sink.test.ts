// splittime's own sink under load, with real pipes and files.
import { execFileSync } from 'node:child_process'
import { closeSync, constants, existsSync, openSync, readFileSync } from 'node:fs'
import { Socket } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { describe, expect, test, vi } from 'vitest'
import { parse, service } from '../../support/own-log.js'
import { scratch } from '../../support/processes.js'
import { rawGet } from '../../support/wire.js'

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
