// Each cause is injected into a timed server. The waits here are the subject, not a way to wait for something.
import http from 'node:http'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, onTestFinished, test } from 'vitest'
import { EXPRESSES, serve } from '../../node/rig.js'
import { gate } from '../../support/app.js'
import { burn, fillLoop, keepUnoptimised, slowService } from '../../support/slowness.js'

keepUnoptimised()

const BURN = /^burn \(test\/support\/slowness\.ts:\d+\)$/
const get = (url, agent) => new Promise(resolve => http.get(url, { agent }, res => res.resume().on('end', resolve)))

function expectCause(record, cause, detail) {
  expect(record).toMatchObject({ level: 40, cause })
  expect(record.causeDetail).toEqual(detail instanceof RegExp ? expect.stringMatching(detail) : detail)
  expect(record.causeMs).toBeGreaterThan(record.completedMs * 0.4)
  expect(record.causeMs).toBeLessThanOrEqual(record.completedMs + 0.01)
}

const SERVERS = [
  ...EXPRESSES.slice(0, 2).map(({ name, create, Router }) => ({
    name: `Express ${name}`,
    listener: handler => create().use('/:area', Router().all('/:id', handler)),
    route: '/:area/:id',
  })),
  { name: 'a plain server', listener: handler => handler },
  { name: 'a plain HTTP/2 server', listener: handler => handler, protocol: 'HTTP/2' },
]

// A machine that takes the processor away for a while really does stall the process, which is then the right verdict.
describe.each(SERVERS)('$name', { retry: 2 }, ({ listener, route, protocol }) => {
  const explained = work => {
    const handler = async (req, res) => {
      const body = await work(req)
      res.end(Buffer.isBuffer(body) ? body : 'ok')
    }
    return serve(listener(handler), { explain: true, slowMs: 150 }, protocol)
  }

  test("call, also from one of the body's events", async () => {
    const host = await slowService()
    const { ask, metric } = await explained(
      req => new Promise(resolve => req.resume().on('end', () => resolve(get(`http://${host}/users/7?ms=300`)))),
    )
    expectCause(await ask('/a/1', { method: 'POST', body: 'a' }), 'call', `GET ${host}/users/:id`)
    expect(await metric('splittime_slow_requests_total', { http_route: route, cause: 'call' })).toBe(1)
  })

  test('repeated', async () => {
    const host = await slowService()
    const { ask } = await explained(async () => {
      for (let id = 1; id <= 5; id++) await get(`http://${host}/items/${id}?ms=60`)
    })
    expectCause(await ask('/a/1'), 'repeated', `5 × GET ${host}/items/:id`)
  })

  test('pool', async () => {
    const [host, agent] = [await slowService(), new http.Agent({ maxSockets: 1 })]
    onTestFinished(() => agent.destroy())
    const { ask } = await explained(() => get(`http://${host}/quick`, agent))
    get(`http://${host}/long?ms=500`, agent)
    expectCause(await ask('/a/1'), 'pool', /agent/i)
  })

  test('split, and wait', async () => {
    const { ask } = await explained(req => (req.method === 'GET' ? req.split('own', () => sleep(250)) : sleep(250)))
    expectCause(await ask('/a/1'), 'split', 'own')
    expectCause(await ask('/a/1', { method: 'PUT' }), 'wait', /causes\.test\.ts:\d+/)
  })

  test('client: sending the body, and taking the response', async () => {
    const [arrived, large] = [gate(), Buffer.alloc(24_000_000)]
    const { client, record } = await explained(req =>
      req.method === 'GET' ? large : req.on('data', arrived.open).toArray(),
    )
    const up = client.request('/a/1', { method: 'POST', upload: 'a' })
    await arrived
    await sleep(300)
    up.outgoing.end('b')
    expectCause(await record(1), 'client', 'sending the body')
    const down = client.request('/a/1', { stall: true })
    await down.firstChunk
    await sleep(400)
    down.leave()
    expectCause(await record(2), 'client', 'taking the response')
  })

  test('cpu for the request that stalls the loop, blocked for one that waits, and a stall line', async () => {
    const [waiting, stalled] = [gate(), gate()]
    const { ask, lines } = await explained(async req => {
      if (req.method === 'PUT') return stalled.open(burn(500))
      waiting.open()
      await stalled
      await nextTurn()
    })
    const [blocked, cpu] = await Promise.all([ask('/a/1'), waiting.then(() => ask('/a/2', { method: 'PUT' }))])
    expectCause(cpu, 'cpu', BURN)
    expectCause(blocked, 'blocked', `by ${route ? `PUT ${route}` : 'another request'}, in ${cpu.causeDetail}`)
    expect(blocked.blockedBy).toBe(cpu.reqId)
    expect(lines.filter(line => line.msg === 'stall' && line.reqId === cpu.reqId).map(line => line.route)).toEqual([
      route,
    ])
  })

  test('busy', async () => {
    const { ask } = await explained(async () => {
      for (let turn = 0; turn < 4; turn++) await nextTurn()
    })
    fillLoop(15, 5)
    expectCause(await ask('/a/1'), 'busy', /^event loop/)
  })
})

test("middleware that goes on in another request's context does not give that request its calls", async () => {
  const [host, parked, waiting] = [await slowService(), gate(), []]
  const app = EXPRESSES[1]
    .create()
    .get('/release', (_req, res) => res.end(void waiting.pop()()))
    .use((_req, _res, next) => parked.open(waiting.push(next)))
    .get('/parked', (_req, res) => get(`http://${host}/a`).then(() => res.end()))
  const { ask } = await serve(app, { explain: true, splits: 'all' })
  const [first, second] = await Promise.all([ask('/parked'), parked.then(() => ask('/release'))])
  expect([first.calls?.length, second.calls]).toEqual([1, undefined])
})
