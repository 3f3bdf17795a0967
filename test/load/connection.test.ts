import { createServer as createTcpServer } from 'node:net'
import { describe, expect, test } from 'vitest'
import { exactly, failedChecks, listen, load, target } from './support.js'

const ONE_CONNECTION = ['--connections', '1', '--duration', '50ms']

describe('every exchange is counted once', () => {
  test.each([
    [
      'a HEAD response with a length',
      ['--method', 'HEAD'],
      response => response.writeHead(200, { 'content-length': 5 }).end(),
    ],
    ['Connection: close', [], response => response.writeHead(200, { connection: 'close' }).end('ok')],
    ['a body that ends with its connection', [], response => response.socket.end('HTTP/1.1 200 OK\r\n\r\nok')],
    ['no content', [], response => response.writeHead(204).end()],
    [
      'early hints',
      [],
      response => {
        response.writeEarlyHints({ link: '</a.css>; rel=preload' })
        response.end('ok')
      },
    ],
  ])('%s', async (_name, flags, answer) => {
    const { url, seen } = await target((_request, response) => answer(response))
    const { code, result } = await load(['--url', url, '--warmup', '2', ...ONE_CONNECTION, ...flags])
    expect(result.total).toMatchObject({ count: seen.length - 2, errorRate: { value: 0 } })
    expect(code).toBe(0)
  })

  test.each([
    ['closed', socket => socket.end()],
    ['closed', socket => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 10\r\n\r\nhalf')],
    ['ECONNRESET', socket => socket.resetAndDestroy()],
  ])('a connection that is %s is one error, and the next request is unharmed', async (cause, drop) => {
    const { url, seen } = await target((request, response, count) =>
      count === 1 ? drop(request.socket) : response.end(),
    )
    const { result } = await load(['--url', url, '--connections', '1', '--duration', '150ms'])
    expect(result.total.errors).toEqual({ [cause]: 1 })
    expect(result.total.count).toBe(seen.length)
  })

  test('a timeout is an error, and counts in the percentiles with the time waited', async () => {
    const { url } = await target((_request, response, count) => count > 1 && response.end())
    const { result } = await load(['--url', url, ...exactly(4), '--timeout', '1s'])
    expect(result.total.errors).toEqual({ timeout: 1 })
    expect(result.total.latency.p99Ms.value).toBeGreaterThan(990)
  })

  test('a target that never answers makes the run invalid, whatever the budgets', async () => {
    const port = await listen(createTcpServer(socket => socket.resume().end()))
    const { code, result, html } = await load([
      '--url',
      `http://127.0.0.1:${port}`,
      ...ONE_CONNECTION,
      '--max-error-rate',
      '100%',
    ])
    expect([code, result.valid, failedChecks(result)]).toEqual([1, false, ['requests got a response']])
    expect(html).not.toContain('NaN')
  })
})
