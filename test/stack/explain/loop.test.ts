// The causes that lie in the event loop and the client, injected. They need a core to themselves.
import { pbkdf2Sync } from 'node:crypto'
import { Readable } from 'node:stream'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { beforeAll, describe, expect, test } from 'vitest'
import { gate } from '../../support/app.js'
import { BURN, expectCause, explained, RETRY, text, warmFetch } from '../../support/explained.js'
import { burn, fillLoop, keepUnoptimised, slowService } from '../../support/slowness.js'
import { connect, getRequest, rawSocket, serverOptions } from '../../support/wire.js'

keepUnoptimised()

beforeAll(warmFetch)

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
    expectCause(await record(1), 'busy', /^event loop (9\d|100)% busy, in burn /)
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
