// @fastify/reply-from, set up to be transparent.
import { STATUS_CODES } from 'node:http'
import replyFrom, { type FastifyReplyFromHooks } from '@fastify/reply-from'
import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest, RouteHandlerMethod } from 'fastify'
import type { Dispatcher, Pool } from 'undici'
import { ProxyError } from '../errors.js'
import type { ProxyRequest } from '../request.js'
import type { ProxySettings } from '../settings.js'
import { UpstreamCall, type UpstreamCallback, type UpstreamResponse } from './call.js'
import { openPools } from './connections.js'
import { endToEnd, upstreamHeaders } from './headers.js'

const kCall = Symbol('splittime.call')
type WithCall = { [kCall]?: UpstreamCall }

/** Prepares the app, and returns the handler that forwards a request. */
export async function forwarder(app: FastifyInstance, settings: ProxySettings): Promise<RouteHandlerMethod> {
  const { upstream, timeoutMs } = settings
  const pools = openPools(upstream.origin, timeoutMs)
  // reply-from normalises the path, drops the body of a GET, and cannot cancel. So the call, which rides along on the
  // headers, completes each request on its way to the pool.
  const request = (options: Dispatcher.RequestOptions, callback: UpstreamCallback): void => {
    const call = (options.headers as WithCall)[kCall] as UpstreamCall
    // Fastify refuses a status beyond 599, so reply-from is told 200, and `relay` sets the true one.
    call.start(pools, options, (error, answer) => callback(error, answer && { ...answer, statusCode: 200 }))
  }
  await app.register(replyFrom, { base: upstream.origin, undici: { request } as Pool, disableRequestLogging: true })
  app.addHook('onClose', () => Promise.all([pools.keepAlive.destroy(), pools.fresh.destroy()]))
  app.decorateReply(kCall, undefined)
  app.setErrorHandler(sendError)

  return (request, reply) => {
    const raw = request.raw as ProxyRequest
    // The client left while an interceptor was deciding.
    if (raw.socket.destroyed) return
    const call = new UpstreamCall(raw, reply.raw, upstream.prefix + raw.target, timeoutMs)
    ;(reply as WithCall)[kCall] = call
    reply.from('/', {
      rewriteRequestHeaders: () => Object.assign(upstreamHeaders(reply, settings), { [kCall]: call }),
      rewriteHeaders: endToEnd as FastifyReplyFromHooks['rewriteHeaders'],
      // By default it repeats a GET that was answered with 503, ten times.
      retryDelay: () => null,
      onResponse: () => relay(reply, call.answer as UpstreamResponse),
      onError: (_, { error }) => reply.send(error.cause ?? error),
    })
  }
}

function relay(reply: FastifyReply, { statusCode, body, trailers = {} }: UpstreamResponse): void {
  const { raw, request } = reply
  raw.statusCode = statusCode
  // reply-from would close on an upload that is not over. The call reads it to its end instead.
  if (!request.raw.complete && raw.shouldKeepAlive) reply.header('connection', 'keep-alive')
  if (statusCode === 101) reply.header('connection', 'upgrade').header('upgrade', 'websocket')
  // These have no body whatever their Content-Length says, though undici fails a 304 for lacking it.
  if (statusCode === 101 || statusCode === 204 || statusCode === 304 || request.method === 'HEAD') {
    body.resume()
    reply.send()
    return
  }
  body.once('end', () => raw.addTrailers(trailers))
  // Node holds a head back for the first chunk, and a stream's first event may be long in coming.
  // `flushHeaders` would encode its bytes as UTF-8.
  raw.once('pipe', source =>
    process.nextTick(() => {
      if (source.readableLength === 0 && !source.destroyed && !raw.headersSent) raw.write('', 'latin1')
    }),
  )
  reply.send(body)
}

function sendError(error: FastifyError | ProxyError, _request: FastifyRequest, reply: FastifyReply): void {
  const answer = (reply as WithCall)[kCall]?.answer
  if (answer !== undefined) {
    // The upstream's response will not be sent, so its status, cookies and Content-Encoding must not be either.
    for (const name of Object.keys(endToEnd(answer.headers))) reply.removeHeader(name)
    if (answer.statusCode === 101) reply.removeHeader('upgrade').header('connection', 'close')
    reply.code(500)
  }
  if (!(error instanceof ProxyError)) {
    reply.send(error)
    return
  }
  const { statusCode, summary } = error
  // What follows a CONNECT is not HTTP.
  if (reply.request.method === 'CONNECT') reply.header('connection', 'close')
  reply.code(statusCode).send({ statusCode, error: STATUS_CODES[statusCode], message: summary })
}
