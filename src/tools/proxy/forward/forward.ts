// Configures @fastify/reply-from to forward requests and responses unchanged.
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
  // reply-from normalises the path, drops the body of a GET, and cannot cancel. So it is given this function as its
  // pool. The UpstreamCall, attached to the headers, restores those parts and sends the request.
  const request = (options: Dispatcher.RequestOptions, callback: UpstreamCallback): void => {
    const call = (options.headers as WithCall)[kCall] as UpstreamCall
    // Fastify rejects a status above 599, so reply-from is told 200, and `relay` sets the real status.
    call.start(pools, options, (error, answer) => callback(error, answer && { ...answer, statusCode: 200 }))
  }
  await app.register(replyFrom, { base: upstream.origin, undici: { request } as Pool, disableRequestLogging: true })
  app.addHook('onClose', () => Promise.all([pools.keepAlive.destroy(), pools.fresh.destroy()]))
  app.decorateReply(kCall, undefined)
  app.setErrorHandler(sendError)

  return (request, reply) => {
    const raw = request.raw as ProxyRequest
    // The client disconnected during an interceptor's `preHandle`.
    if (raw.socket.destroyed) return
    const call = new UpstreamCall(raw, reply.raw, upstream.prefix + raw.target, timeoutMs)
    ;(reply as WithCall)[kCall] = call
    reply.from('/', {
      rewriteRequestHeaders: () => Object.assign(upstreamHeaders(reply, settings), { [kCall]: call }),
      rewriteHeaders: endToEnd as FastifyReplyFromHooks['rewriteHeaders'],
      // By default reply-from retries a GET ten times on a 503.
      retryDelay: () => null,
      onResponse: () => relay(reply, call.answer as UpstreamResponse),
      onError: (_, { error }) => reply.send(error.cause ?? error),
    })
  }
}

function relay(reply: FastifyReply, { statusCode, body, trailers = {} }: UpstreamResponse): void {
  const { raw, request } = reply
  raw.statusCode = statusCode
  // reply-from closes the connection if the upload is unfinished. UpstreamCall drains the upload, so keep it open.
  if (!request.raw.complete && raw.shouldKeepAlive) reply.header('connection', 'keep-alive')
  if (statusCode === 101) reply.header('connection', 'upgrade').header('upgrade', 'websocket')
  // These responses have no body, whatever their Content-Length says. undici would report a 304 as truncated.
  if (statusCode === 101 || statusCode === 204 || statusCode === 304 || request.method === 'HEAD') {
    body.resume()
    reply.send()
    return
  }
  body.once('end', () => raw.addTrailers(trailers))
  // Node delays the headers until the first chunk, which may take long on an event stream. So send them with an empty
  // write. `flushHeaders` would re-encode header bytes as UTF-8.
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
