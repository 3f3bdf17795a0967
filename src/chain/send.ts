// `reply.send`, wrapped: the one place where every kind of payload passes before it is serialised.
import { finished, type Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { within } from './context.js'
import { toError } from './errors.js'
import { type Exchange, exchangeOf } from './exchange.js'
import type { Internals } from './internals.js'
import { Segment } from './plan.js'
import { type AfterPostHandle, postHandle } from './runner.js'
import { watchHijack } from './wire/watch.js'

/** The method of a payload that must be turned into the real one, after `postHandle`. */
export const kRender = Symbol('splittime.render')

interface Renderable {
  [kRender](reply: FastifyReply): Promise<unknown>
}

const isRenderable = (payload: unknown): payload is Renderable =>
  typeof payload === 'object' && payload !== null && kRender in payload

export function interceptSend(fastify: Internals): void {
  const { send } = fastify.replyMethods

  function release(exchange: Exchange, payload: unknown): void {
    exchange.progress = 'answered'
    exchange.result = undefined
    send.call(exchange.reply, payload)
  }

  const after: AfterPostHandle = {
    proceed(exchange) {
      const { result, reply } = exchange
      if (result === undefined) return
      const { payload } = result
      exchange.enter(Segment.render)
      if (isRenderable(payload)) {
        exchange.awaited = true
        payload[kRender](reply).then(
          rendered => {
            result.payload = rendered
            after.proceed(exchange)
          },
          thrown => after.fail(exchange, thrown),
        )
        return
      }
      if (watchStream(exchange, payload)) exchange.enter(Segment.write)
      try {
        release(exchange, payload)
      } catch (thrown) {
        if (!exchange.awaited) throw thrown // To the caller of `send`, as without the chain.
        fastify.setThrowing(reply, true)
        release(exchange, thrown)
      }
    },
    fail(exchange, thrown) {
      if (exchange.result === undefined) return
      discard(exchange.result.payload)
      exchange.enter(Segment.render)
      fastify.setThrowing(exchange.reply, true)
      release(exchange, thrown || toError(thrown))
    },
  }

  /** Without the chain the response would be out by now, so the first payload wins and there is no second response. */
  function sendWhileHeld(exchange: Exchange, result: { payload: unknown }, payload: unknown): void {
    const { reply, plan, request } = exchange
    if ((payload as { code?: unknown } | undefined)?.code === 'FST_ERR_HANDLER_TIMEOUT') {
      after.fail(exchange, payload)
    } else if (!exchange.awaited) {
      result.payload = payload // A synchronous `postHandle` has called `send` or `redirect` itself.
    } else if (payload !== undefined || fastify.isThrowing(reply)) {
      const thrown = fastify.isThrowing(reply) || payload instanceof Error ? toError(payload) : undefined
      fastify.setThrowing(reply, false)
      if (payload !== result.payload) discard(payload)
      plan.report(
        'A second reply was ignored. A postHandle changes the first through result.payload',
        thrown,
        request.id,
      )
    }
  }

  fastify.replyMethods.send = function (payload) {
    const exchange = exchangeOf(this.request)
    if (exchange === undefined || this.sent) return send.call(this, payload)
    if (exchange.result !== undefined) {
      sendWhileHeld(exchange, exchange.result, payload)
    } else if (payload instanceof Error || fastify.isThrowing(this)) {
      exchange.enter(Segment.render)
      release(exchange, payload)
    } else {
      const fromHandler = exchange.progress === 'handling'
      if (exchange.deciding !== undefined && exchange.progress === 'before') exchange.stoppedBy = exchange.deciding.name
      exchange.progress = 'answered'
      exchange.result = { payload }
      exchange.awaited = false
      within(exchange, postHandle, fromHandler ? exchange.passed : 0, after)
      // An `error` event with no listener ends the process, and Fastify listens only once it has the stream.
      if (exchange.result !== undefined) watchStream(exchange, payload)
    }
    return this
  }
}

/** The two ways to answer through a reply without `send`. */
export function noticeOtherAnswers({ replyMethods }: Internals): void {
  const { hijack, callNotFound } = replyMethods
  replyMethods.hijack = function () {
    const exchange = exchangeOf(this.raw)
    if (exchange !== undefined) {
      exchange.answer()
      watchHijack(exchange)
    }
    return hijack.call(this)
  }
  replyMethods.callNotFound = function () {
    exchangeOf(this.request)?.answer()
    return callNotFound.call(this)
  }
}

function streamOf(payload: unknown): Readable | ReadableStream | undefined {
  if (typeof payload !== 'object' || payload === null) return undefined
  const { pipe, getReader } = payload as Partial<Readable & ReadableStream>
  if (typeof pipe === 'function' || typeof getReader === 'function') return payload as Readable | ReadableStream
  // By its tag, because naming the global `Response` loads all of fetch.
  const isResponse = (payload as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'Response'
  return isResponse ? ((payload as Response).body ?? undefined) : undefined
}

/** When a stream breaks after the head, Fastify drops the connection and keeps the reason to itself. */
export function watchStream(exchange: Exchange, payload: unknown): boolean {
  const stream = streamOf(payload)
  if (stream === undefined) return false
  try {
    finished(stream as Readable, { writable: false }, error => {
      if (error) exchange.streamError ??= toError(error)
    })
  } catch {
    // It only looks like a stream. Fastify will have its own say about that.
  }
  return true
}

/** Frees the file or connection behind a payload that will not be sent. */
function discard(payload: unknown): void {
  const stream = streamOf(payload) as Partial<Readable & ReadableStream> | undefined
  stream?.on?.('error', () => {})
  stream?.destroy?.()
  stream?.cancel?.().catch(() => {})
}
