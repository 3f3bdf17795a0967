// The table of endings, with handlers for Node's own response: each request gives one record and one observation.
import { pipeline, Readable } from 'node:stream'
import { expect, onTestFinished, test } from 'vitest'
import { gate, REQUESTS } from '../support/app.js'
import { ENDINGS } from '../support/endings.js'
import { connect, PROTOCOLS } from '../support/wire.js'
import { boom, EXPRESSES, ok, serve } from './rig.js'

const BIG = Buffer.alloc(48 * 1024 * 1024)
const pause = ({ cue }) => {
  cue.reached.open()
  return cue.proceed
}
const late = (req, res) => pause(req).then(() => res.end())
const fault = extra => Object.assign(new Error('boom'), extra)
const breaksWith = error => (req, res) => {
  res.write('first')
  pause(req).then(() => res.destroy(error))
}

const PLAIN = {
  'a plain reply': ok,
  'an empty reply': (_req, res) => res.writeHead(204).end(),
  'a bare end': (_req, res) => res.end(),
  'a redirect': (_req, res) => res.writeHead(302, { location: '/' }).end(),
  HEAD: ok,
  'a stream': (_req, res) => Readable.from(['a', 'b']).pipe(res),
  'a web stream': (_req, res) => pipeline(new Response('web').body, res, () => {}),
  trailers: (_req, res) => {
    res.write('a')
    res.addTrailers({ 'x-sum': '1' })
    res.end()
  },
  'a large reply': (_req, res) => res.end(BIG.subarray(0, 4_000_000)),
  'a hijacked reply': (_req, res) => res.writeHead(202, ['content-type', 'text/event-stream']).end('data: 1\n\n'),
  'the client leaves during the upload': req => pause(req.resume()),
  'the client leaves during the handler': late,
  'the client leaves after its body was read': (req, res) =>
    req.body ? late(req, res) : req.resume().on('end', () => late(req, res)),
  'the client leaves during a HEAD': late,
  'the client leaves during a stream': (req, res) => res.write('first', () => late(req, res)),
  'the client leaves during server-sent events': (_req, res) => res.write('data: 1\n\n'),
  'the client leaves during a large reply': (_req, res) => Readable.from([BIG]).pipe(res),
  'the client leaves during a large raw reply': (_req, res) => res.end(BIG),
  'a stream breaks after its head': breaksWith(fault()),
  "a stream breaks with an upstream's reset": breaksWith(fault({ code: 'ECONNRESET' })),
  'the handler destroys the response': (_req, res) => res.destroy(fault({ code: 'ECONNRESET' })),
  'the handler destroys the socket': req => req.socket.destroy(),
  'the server cuts a large reply short': (req, res) => {
    res.end(BIG)
    pause(req).then(() => res.destroy())
  },
}

const withExpress = json => ({
  ...PLAIN,
  'no route': [],
  callNotFound: (_req, _res, next) => next(),
  'a thrown error': boom,
  'a thrown string': (_req, _res, next) => next('boom'),
  'an error handler that throws': [boom, (_error, _req, _res, next) => next(new Error('worse'))],
  'a serializer that throws': (_req, res) => res.json({ toJSON: boom }),
  'bad JSON': json(),
  'a body that is too large': json({ limit: 2 }),
  'an undecodable URL': [],
  'a stream that breaks before its head': (_req, res, next) => new Readable({ read: boom }).on('error', next).pipe(res),
  'a web stream breaks after its head': (req, res, next) => {
    res.write('first')
    pause(req).then(() => next(fault()))
  },
})

async function playAll(protocol, handlers, listenerFor) {
  const endings = Object.keys(handlers).map(name => ENDINGS.find(ending => ending.name === name))
  const cues = endings.map(() => ({ reached: gate(), proceed: gate() }))
  const listener = listenerFor(endings)
  const cued = (req, res) => listener(Object.assign(req, { cue: cues[req.id] }), res)
  const { port, recordOf, records, metric } = await serve(cued, {}, protocol)

  for (const [at, { name, path, request, client: act, expected }] of endings.entries()) {
    const client = connect(protocol, port)
    onTestFinished(client.close)
    const exchange = client.request(path, { ...request, headers: { ...request?.headers, 'x-request-id': at } })
    await act?.(exchange, cues[at])
    const record = await recordOf(String(at))
    if (request?.stall) exchange.leave()
    const seen = await exchange.over
    cues[at].proceed.open()
    expect([record.outcome, record.status, seen.status], name).toEqual([
      expected.outcome,
      expected.status,
      expected.status,
    ])
    if (expected.err) expect(record.err, name).toMatchObject(expected.err)
    if (expected.outcome === 'aborted') expect(record, name).not.toHaveProperty('err')
    if (expected.status) expect(seen.headers['x-request-id'], name).toBe(String(at))
    if (expected.outcome === 'sent') expect(seen.complete, name).toBe(true)
  }
  const url_scheme = protocol.includes('TLS') ? 'https' : 'http'
  expect([records.length, await metric(REQUESTS, { url_scheme })]).toEqual([endings.length, endings.length])
  for (const error_type of ['aborted', 'failed']) {
    expect(await metric(REQUESTS, { error_type })).toBe(
      endings.filter(one => one.expected.outcome === error_type).length,
    )
  }
  expect(await metric('http_server_active_requests')).toBe(0)
}

test.each(PROTOCOLS)('a plain server over %s', protocol =>
  playAll(protocol, PLAIN, endings => (req, res) => PLAIN[endings[req.id].name](req, res)),
)

test.each(EXPRESSES.slice(0, 2))('Express $name', ({ create, json }) => {
  const handlers = withExpress(json)
  return playAll('HTTP/1.1', handlers, endings => {
    const app = create().get('/:any', (_req, _res, next) => next())
    for (const { name, path } of endings) if (path.startsWith('/ending')) app.all(path, handlers[name])
    return app
  })
})
