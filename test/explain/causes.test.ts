// Each cause is injected, and its verdict, detail and time are checked. The waits here are the subject, not a way to
// wait for something. A loaded machine only lengthens them, so times are checked against the request's own.
import { pbkdf2Sync } from 'node:crypto'
import { once } from 'node:events'
import http from 'node:http'
import { Readable } from 'node:stream'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { beforeAll, describe, expect, test } from 'vitest'
import { buildApp, gate } from '../support/app.js'
import { burn, fillLoop, slowService } from '../support/slowness.js'
import { connect, getRequest, rawSocket, serverOptions } from '../support/wire.js'

// A machine that takes the processor away for a while really does stall the process, which is then the right verdict.
const RETRY = { retry: 2 }

const explained = (timing, rest) => buildApp({ timing: { explain: true, slowMs: 150, ...timing }, ...rest })
const text = async url => (await fetch(url)).text()
const BURN = /^burn \(test\/support\/slowness\.ts:\d+\)$/

function expectCause(record, cause, causeDetail) {
  expect(record).toMatchObject({ level: 40, cause })
  expect(record.causeDetail).toEqual(causeDetail instanceof RegExp ? expect.stringMatching(causeDetail) : causeDetail)
  expect(record.causeMs).toBeGreaterThan(record.completedMs * 0.4)
  expect(record.causeMs).toBeLessThanOrEqual(record.completedMs + 0.01)
}

// The first fetch loads undici, which would be a stall of its own.
beforeAll(async () => {
  const server = http.createServer((_request, response) => response.end())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  await text(`http://127.0.0.1:${server.address().port}`)
  server.close().closeAllConnections()
})

describe('waiting for others', RETRY, () => {
  test('call: the one that took longest, and calls side by side count once', async () => {
    const [host, { app, record, metric }] = await Promise.all([slowService(), explained()])
    app.get('/a', () => Promise.all([text(`http://${host}/users/7?ms=400`), text(`http://${host}/quick?ms=250`)]))
    await app.inject('/a')
    expectCause(await record(), 'call', `GET ${host}/users/:id`)
    const { calls, completedMs } = await record()
    expect(calls.map(({ kind, name, count }) => [kind, name, count])).toEqual([
      ['http', `GET ${host}/users/:id`, 1],
      ['http', `GET ${host}/quick`, 1],
    ])
    expect(calls[0].ms).toBeGreaterThan(399)
    expect(calls[0].ms).toBeLessThan(completedMs)
    expect(await metric('splittime_slow_requests_total', { http_route: '/a', cause: 'call' })).toBe(1)
    expect(await metric('splittime_call_seconds_total', { http_route: '/a', kind: 'http' })).toBeCloseTo(
      (calls[0].ms + calls[1].ms) / 1000,
      4,
    )
  })

  test.each([
    [4, 'call', ''],
    [5, 'repeated', '5 × '],
  ])('the same call %i times is %s', async (times, cause, prefix) => {
    const [host, { app, record }] = await Promise.all([slowService(), explained()])
    app.get('/a', async request => {
      for (let id = 1; id <= times; id++) await request.split('db', () => text(`http://${host}/items/${id}?ms=90`))
      return 'ok'
    })
    await app.inject('/a')
    expectCause(await record(), cause, `${prefix}GET ${host}/items/:id`)
  })

  test('a call that is still running when the client leaves is the cause', async () => {
    const [host, { app, record, listen }] = await Promise.all([slowService(), explained()])
    const waited = gate()
    app.get('/a', () => {
      sleep(300).then(waited.open)
      return text(`http://${host}/never?ms=3000`)
    })
    const { leave } = connect('HTTP/1.1', await listen()).request('/a')
    await waited
    leave()
    expectCause(await record(), 'call', `GET ${host}/never`)
  })

  test('split: the innermost, or an interceptor', async () => {
    const auth = { name: 'Auth', preHandle: request => sleep(request.url === '/guard' ? 300 : 0, true) }
    const { app, record } = await explained({}, { interceptors: [auth] })
    app.get('/own', request => request.split('outer', () => request.split('inner', () => sleep(300, 'ok'))))
    app.get('/guard', () => 'ok')
    await app.inject('/own')
    await app.inject('/guard')
    expectCause(await record(1), 'split', 'inner')
    expectCause(await record(2), 'split', 'Auth.preHandle')
  })

  test('unknown: a timer, and a stream that is slow to produce, are not guessed at', async () => {
    const { app, record, listen } = await explained()
    app.get('/timer', () => sleep(300, 'ok'))
    app.get('/stream', () => Readable.from(['a', sleep(300, 'b')]))
    const client = connect('HTTP/1.1', await listen())
    await client.request('/timer').over
    await client.request('/stream').over
    expectCause(await record(1), 'unknown', 'handler')
    expectCause(await record(2), 'unknown', 'write')
  })
})

describe.each(['HTTP/1.1', 'HTTP/2'])('over %s', RETRY, protocol => {
  test('client: sending the body, and taking the response', async () => {
    const { app, record, listen } = await explained({}, { fastify: await serverOptions(protocol) })
    const arrived = gate()
    app.addHook('onRequest', async () => arrived.open())
    app.post('/up', () => 'ok')
    const large = Buffer.alloc(24_000_000)
    app.get('/down', () => large)
    const client = connect(protocol, await listen())
    const up = client.request('/up', { method: 'POST', headers: { 'content-type': 'text/plain' }, upload: 'a' })
    await arrived
    await sleep(300)
    up.outgoing.end('b')
    expectCause(await record(1), 'client', 'sending the body')
    const down = client.request('/down', { stall: true })
    await down.firstChunk
    await sleep(400)
    down.leave()
    expectCause(await record(2), 'client', 'taking the response')
    client.close()
  })

  test('an event stream is long by design, and gets no cause', async () => {
    const { app, record, listen, metric } = await explained({ slowMs: 0 }, { fastify: await serverOptions(protocol) })
    app.get('/events', (_request, reply) => reply.type('text/event-stream').send(Readable.from(['data: 1\n\n'])))
    const client = connect(protocol, await listen())
    await client.request('/events').over
    expect(await record()).toHaveProperty('splits')
    expect(await record()).not.toHaveProperty('cause')
    expect(await metric('splittime_slow_requests_total')).toBe(0)
    client.close()
  })
})

describe('the event loop', RETRY, () => {
  test('cpu for the request that stalls it, blocked for one that waits, with one stall line', async () => {
    const [host, { app, until, lines, metric }] = await Promise.all([slowService(), explained()])
    const calling = gate()
    app.get('/export/:id', async () => {
      await calling
      burn(500)
      return 'ok'
    })
    app.get('/cart', () => {
      setImmediate(calling.open)
      return text(`http://${host}/quick?ms=20`)
    })
    await Promise.all([app.inject('/cart'), app.inject('/export/1')])
    const recordOf = route => until(() => lines.find(line => line.msg === 'completed' && line.route === route))
    const [cpu, blocked] = [await recordOf('/export/:id'), await recordOf('/cart')]
    expectCause(cpu, 'cpu', BURN)
    expectCause(blocked, 'blocked', `by GET /export/:id, in ${cpu.causeDetail}`)
    expect(blocked.blockedBy).toBe(cpu.reqId)
    const stalls = lines.filter(line => line.msg === 'stall' && line.reqId === cpu.reqId)
    expect(stalls).toMatchObject([{ level: 40, route: '/export/:id', stack: expect.stringContaining('at burn ') }])
    expect(stalls[0].stallMs).toBeGreaterThan(400)
    expect(await metric('splittime_stall_seconds_total', { http_route: '/export/:id' })).toBeCloseTo(
      stalls[0].stallMs / 1000,
      4,
    )
  })

  const work = {
    'a regular expression': () => {
      for (let length = 20, until = Date.now() + 300; Date.now() < until; length++)
        /^(a+)+$/.test(`${'a'.repeat(length)}!`)
    },
    'native code': () => {
      for (let rounds = 2e5, until = Date.now() + 300; Date.now() < until; rounds *= 2)
        pbkdf2Sync('a', 'b', rounds, 64, 'sha512')
    },
    'promises that never yield': async () => {
      for (let step = 0; step < 100; step++) await burn(4)
    },
  }
  test.each(Object.keys(work))('cpu in %s', async name => {
    const { app, record } = await explained()
    app.get('/a', async () => {
      await work[name]()
      return 'ok'
    })
    await app.inject('/a')
    expectCause(await record(), 'cpu', /\(test\/\S+\.ts:\d+\)$/)
  })

  test('a timer that a finished request left behind stalls in no name of its', async () => {
    const { app, record, lines, metric } = await explained()
    const [waiting, stalled] = [gate(), gate()]
    app.get('/first', () => {
      waiting.then(() => setTimeout(() => stalled.open(burn(400))))
      return 'ok'
    })
    app.get('/second', async () => {
      waiting.open()
      await stalled
      return sleep(1, 'ok')
    })
    await app.inject('/first')
    await app.inject('/second')
    expectCause(await record(2), 'blocked', /^in burn /)
    expect(await record(2)).not.toHaveProperty('blockedBy')
    expect(lines.findLast(line => line.msg === 'stall')).not.toHaveProperty('reqId')
    expect(await metric('splittime_stall_seconds_total', { http_route: undefined })).toBeGreaterThan(0.3)
  })

  test('busy: a backlog of short tasks is no stall, and makes neither a wait nor quick calls the cause', async () => {
    const [host, { app, record }] = await Promise.all([slowService(), explained()])
    app.get('/turns', async () => {
      for (let turn = 0; turn < 4; turn++) await nextTurn()
      return 'ok'
    })
    app.get('/quick', async () => {
      for (let call = 0; call < 5; call++) await text(`http://${host}/quick`)
      return 'ok'
    })
    app.get('/slow', () => text(`http://${host}/slow?ms=600`))
    await app.ready()
    const stop = fillLoop(30, 5)
    await app.inject('/turns')
    stop()
    fillLoop(3, 5)
    await app.inject('/quick')
    await app.inject('/slow')
    expectCause(await record(1), 'busy', /^event loop (9\d|100)% busy$/)
    expectCause(await record(2), 'busy', /^event loop/)
    expectCause(await record(3), 'call', `GET ${host}/slow`)
  })

  test('requests that came during a stall say so, and are not sampled out; a later one does not', async () => {
    const { app, until, records, listen } = await explained({ sample: 0 })
    const sockets = []
    app.get('/stall', () => {
      for (const { socket } of sockets) socket.write(getRequest('/during'))
      burn(300)
      return 'ok'
    })
    app.get('/:name', () => 'ok')
    const port = await listen()
    for (let count = 0; count < 3; count++) sockets.push(await rawSocket(port))
    await connect('HTTP/1.1', port).request('/stall').over
    const during = () => records.filter(record => record.path === '/during')
    await until(() => during().length === 3)
    for (const record of during()) {
      expect(record.stallBeforeMs).toBeGreaterThan(250)
      expect(record).not.toHaveProperty('sample')
    }
    for (let turn = 0; turn < 5; turn++) await nextTurn()
    await app.inject('/later')
    expect(records.filter(record => record.path === '/later' && record.stallBeforeMs > 250)).toEqual([])
  })
})

describe('the other fields', RETRY, () => {
  test('queueMs reads X-Request-Start in any unit, and is absent when that makes no sense', async () => {
    const { app, records } = await explained({ slowMs: Infinity })
    app.get('/a', () => 'ok')
    await app.ready()
    const then = Date.now() - 5000
    const good = [`t=${then / 1000}`, `${then}`, `t=${then}`, `t=${then}000`, `${then}000000`]
    const bad = ['soon', '', 't=12', `${then + 60_000}`, `${then - 1e9}`, `${then}, ${then}`]
    for (const value of [...good, ...bad]) await app.inject({ url: '/a', headers: { 'x-request-start': value } })
    const most = Date.now() - then + 1
    expect(records.map(({ queueMs }) => queueMs && queueMs > 4999 && queueMs < most)).toEqual([
      ...good.map(() => true),
      ...bad.map(() => undefined),
    ])
  })

  test('calls of quick requests are counted, and listed only with splits', async () => {
    const [host, { app, record, metric }] = await Promise.all([slowService(), explained({ slowMs: Infinity })])
    app.get('/a', () => text(`http://${host}/a`))
    await app.inject('/a')
    expect(Object.keys(await record()).filter(key => /^ca(ll|use)/.test(key))).toEqual([])
    expect(await metric('splittime_calls_total', { http_route: '/a', kind: 'http' })).toBe(1)
  })

  test('the list of calls is bounded, adds up, keeps a late heavy name, and has no secret parameter', async () => {
    const [host, { app, record, texts }] = await Promise.all([slowService(), explained({ slowMs: 0 })])
    const word = at => String.fromCharCode(103 + (at % 20), 103 + at / 20)
    app.get('/reset/:token', async request => {
      for (let at = 0; at < 80; at++) await text(`http://${host}/${word(at)}`)
      return text(`http://${host}/check/${request.params.token}?ms=400`)
    })
    await app.inject('/reset/sesame')
    const { calls } = await record()
    expect(calls.filter(call => call.name !== 'other').length).toBeLessThanOrEqual(8)
    expect(calls.reduce((sum, call) => sum + call.count, 0)).toBe(81)
    expect(calls.map(call => call.name)).toContain(`GET ${host}/check/[Redacted]`)
    expect(texts.join('')).not.toContain('sesame')
  })
})
