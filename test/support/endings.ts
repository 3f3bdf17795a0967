// The ways in which a request can end, and a service that can be made to end in each.
import { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import { buildApp, gate } from './app.js'
import { serverOptions } from './wire.js'

const BIG = Buffer.alloc(48 * 1024 * 1024)
const json = body => ({ method: 'POST', body, headers: { 'content-type': 'application/json' } })
const boom = (extra = {}) => Object.assign(new Error('boom'), extra)
const sent = (status, more) => ({ outcome: 'sent', status, ...more })
const aborted = status => ({ outcome: 'aborted', status })
const failed = (status, err) => ({ outcome: 'failed', status, err })
const BOOM = { message: 'boom' }

/** Each request has a `cue`: the server opens `reached` at the point of interest, and waits there for `proceed`. */
const pause = ({ cue }) => {
  cue.reached.open()
  return cue.proceed
}
async function* thenAfterPause(request, last) {
  yield 'first'
  await pause(request)
  yield last()
}
const raise = error => () => {
  throw error
}

const leaveWhenReached = (exchange, cue) => cue.reached.then(exchange.leave)
const leaveAfterChunk = exchange => exchange.firstChunk.then(exchange.leave)
const proceedAfterChunk = (exchange, cue) => exchange.firstChunk.then(cue.proceed.open)

// `owed: false`: the request ends before the counting interceptor's turn. `heavy`: left out of the random mix.
export const ENDINGS = Object.entries({
  'a plain reply': { handler: () => ({ ok: true }), expected: sent(200) },
  'an empty reply': { handler: (_request, reply) => void reply.code(204).send(), expected: sent(204) },
  'a bare end': { handler: (_request, reply) => void reply.raw.end(), expected: sent(200) },
  'a redirect': { handler: (_request, reply) => void reply.redirect('/'), expected: sent(302) },
  HEAD: { request: { method: 'HEAD' }, handler: () => 'body', expected: sent(200) },
  'a stream': { handler: () => Readable.from(['a', 'b']), expected: sent(200) },
  'a web stream': { handler: () => new Response('web'), expected: sent(200) },
  trailers: {
    handler: (_request, reply) => void reply.trailer('x-sum', async () => '1').send('a'),
    expected: sent(200),
  },
  'a large reply': { handler: () => BIG.subarray(0, 4_000_000), expected: sent(200), heavy: true },
  'no route': { path: '/nowhere', expected: sent(404) },
  callNotFound: { handler: (_request, reply) => void reply.callNotFound(), expected: sent(404) },
  'a thrown error': { handler: raise(boom()), expected: sent(500, { err: BOOM }) },
  'a thrown string': { handler: raise('boom'), expected: sent(500, { err: BOOM }) },
  'a rejection with nothing': { handler: () => Promise.reject(), expected: sent(500, { err: { type: 'Error' } }) },
  'an error handler that throws': {
    options: { errorHandler: raise(new Error('worse')) },
    handler: raise(boom()),
    expected: sent(500, { err: BOOM }),
  },
  'a serializer that throws': { handler: () => ({ toJSON: raise(boom()) }), expected: sent(500, { err: BOOM }) },
  'an onSend hook that throws': {
    options: { onSend: async () => raise(boom())() },
    handler: () => '',
    expected: sent(500, { err: BOOM }),
  },
  'a payload of the wrong type': {
    handler: async (_request, reply) => reply.type('text/plain') && { a: 1 },
    expected: sent(500, { err: { code: 'FST_ERR_REP_INVALID_PAYLOAD_TYPE' } }),
  },
  'a handler timeout': {
    options: { handlerTimeout: 1 },
    handler: pause,
    expected: sent(503, { err: { code: 'FST_ERR_HANDLER_TIMEOUT' } }),
  },
  'bad JSON': { request: json('{'), expected: sent(400) },
  'a failed validation': { request: json('{}'), options: { schema: { body: { type: 'array' } } }, expected: sent(400) },
  'a body that is too large': { request: json('[1,2,3]'), options: { bodyLimit: 2 }, expected: sent(413) },
  'an unknown media type': {
    request: { method: 'POST', body: 'x', headers: { 'content-type': 'a/b' } },
    expected: sent(415),
  },
  "an earlier plugin's reply": { request: { headers: { 'x-early': '1' } }, expected: sent(429), owed: false },
  'an undecodable URL': { path: '/%zz', expected: sent(400), owed: false },
  'an overlong parameter': { path: `/parameter/${'a'.repeat(101)}`, expected: sent(414), owed: false },
  'a hijacked reply': {
    handler: (_request, reply) =>
      void reply.hijack().raw.writeHead(202, { 'content-type': 'text/event-stream' }).end('data: 1\n\n'),
    expected: sent(202),
  },
  'a stream that breaks before its head': {
    handler: () => new Readable({ read: raise(boom()) }),
    expected: sent(500, { err: BOOM }),
  },

  'the client leaves during the upload': {
    request: { method: 'POST', upload: '[1,', headers: { 'content-type': 'application/json', 'content-length': '99' } },
    options: { preParsing: async request => void request.cue.reached.open() },
    client: leaveWhenReached,
    expected: aborted(),
  },
  'the client leaves during an async preHandle': {
    request: { headers: { 'x-pause': 'preHandle' } },
    client: leaveWhenReached,
    expected: aborted(),
  },
  'the client leaves during the handler': { handler: pause, client: leaveWhenReached, expected: aborted() },
  'the client leaves after its body was read': {
    request: json('{}'),
    handler: pause,
    client: leaveWhenReached,
    expected: aborted(),
  },
  'the client leaves during a HEAD': {
    request: { method: 'HEAD' },
    handler: pause,
    client: leaveWhenReached,
    expected: aborted(),
  },
  'the client leaves during an async postHandle': {
    request: { headers: { 'x-pause': 'postHandle' } },
    client: leaveWhenReached,
    expected: aborted(),
  },
  'the client leaves during a stream': {
    handler: request => Readable.from(thenAfterPause(request, () => 'last')),
    client: leaveAfterChunk,
    expected: aborted(200),
  },
  'the client leaves during server-sent events': {
    handler: (_request, reply) => void reply.hijack().raw.write('data: 1\n\n'),
    client: leaveAfterChunk,
    expected: aborted(200),
  },
  'the client leaves during a large reply': {
    request: { stall: true },
    handler: () => BIG,
    client: leaveAfterChunk,
    expected: aborted(200),
    heavy: true,
  },
  'the client leaves during a large raw reply': {
    request: { stall: true },
    handler: (_request, reply) => void reply.raw.end(BIG),
    client: leaveAfterChunk,
    expected: aborted(200),
    heavy: true,
  },

  'a stream breaks after its head': {
    handler: request => Readable.from(thenAfterPause(request, raise(boom()))),
    client: proceedAfterChunk,
    expected: failed(200, BOOM),
  },
  "a stream breaks with an upstream's reset": {
    handler: request => Readable.from(thenAfterPause(request, raise(boom({ code: 'ECONNRESET' })))),
    client: proceedAfterChunk,
    expected: failed(200, { code: 'ECONNRESET' }),
  },
  'a web stream breaks after its head': {
    handler: request => ReadableStream.from(thenAfterPause(request, raise(boom()))),
    client: proceedAfterChunk,
    expected: failed(200, BOOM),
  },
  'the handler destroys the response': {
    handler: (_request, reply) => void reply.raw.destroy(boom({ code: 'ECONNRESET' })),
    expected: failed(undefined, BOOM),
  },
  'the handler destroys the socket': {
    handler: request => void request.socket.destroy(),
    expected: failed(undefined, { code: 'SPLITTIME_FAILED' }),
  },
  'the server cuts a large reply short': {
    request: { stall: true },
    handler: (request, reply) => void pause(request).then(() => reply.raw.destroy()) ?? void reply.raw.end(BIG),
    client: (exchange, cue) => exchange.firstChunk.then(cue.proceed.open),
    expected: failed(200, { code: 'SPLITTIME_FAILED' }),
    heavy: true,
  },
}).map(([name, ending], at) => ({ name, path: `/ending/${at}`, owed: true, ...ending }))

export async function endingsService(protocol) {
  const cues = new Map()
  const completions = new Map()
  const pauseIn = phase => request =>
    (request.headers['x-pause'] === phase ? pause(request) : setImmediate()).then(() => true)
  const counter = {
    preHandle: pauseIn('preHandle'),
    postHandle: request => (request.headers['x-pause'] ? pauseIn('postHandle')(request) : undefined),
    afterCompletion(request, _reply, error) {
      completions.set(request.id, [...(completions.get(request.id) ?? []), error])
      request.cue.completed.open()
    },
  }
  const service = await buildApp({
    fastify: await serverOptions(protocol),
    interceptors: [counter],
    before: app =>
      app.addHook('onRequest', (request, reply, done) => {
        request.cue = cues.get(request.id)
        if (request.headers['x-early']) reply.code(429).send()
        else done()
      }),
  })
  service.app.get('/parameter/:id', () => '')
  for (const { path, request, options, handler = () => 'ok' } of ENDINGS) {
    const method = request?.method === 'POST' ? 'POST' : 'GET'
    if (path.startsWith('/ending')) service.app.route({ method, url: path, ...options, handler })
  }
  const recordOf = id => service.until(() => service.records.findLast(record => record.reqId === id))

  /** Plays one ending, and resolves with what the client saw once the server has nothing left to do for it. */
  async function play(client, ending, id) {
    const cue = { reached: gate(), proceed: gate(), completed: gate() }
    cues.set(id, cue)
    const headers = { ...ending.request?.headers, 'x-request-id': id }
    const exchange = client.request(ending.path, { ...ending.request, headers })
    await ending.client?.(exchange, cue)
    const record = await recordOf(id)
    if (ending.request?.stall) exchange.leave()
    const seen = await exchange.over
    cue.proceed.open('late')
    if (ending.owed) await cue.completed
    return { seen, record }
  }
  return { ...service, port: await service.listen(), completions, play }
}
