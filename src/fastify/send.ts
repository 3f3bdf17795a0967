// Wraps `reply.send` to run `postHandle`. No Fastify hook sees every kind of payload before it is serialised.

import { isRenderable, kRender } from '../chain/renderable.js'
import { type PostHandleCallbacks, postHandle } from '../chain/runner.js'
import { type ChainState, chainStateOf } from '../chain/state.js'
import { within } from '../wire/context.js'
import { toError } from '../wire/errors.js'
import { exchangeOf, Segment } from '../wire/exchange.js'
import { watchHijack } from '../wire/watch.js'
import type { Internals } from './internals.js'
import { discard, discardIfUnread, watchStream } from './streams.js'

export function interceptSend(fastify: Internals): void {
  const { send } = fastify.replyMethods

  function sendNow(state: ChainState, payload: unknown): void {
    state.progress = 'answered'
    state.result = undefined
    // If the response has already ended, Fastify will neither read nor close a stream payload.
    if (state.reply.sent) discard(payload)
    send.call(state.reply, payload)
  }

  const afterPostHandle: PostHandleCallbacks = {
    proceed(state) {
      const { result, reply } = state
      if (result === undefined) return
      const { payload } = result
      state.exchange.enter(Segment.render)
      if (isRenderable(payload)) {
        state.deferred = true
        payload[kRender](reply).then(
          rendered => {
            result.payload = rendered
            afterPostHandle.proceed(state)
          },
          thrown => afterPostHandle.fail(state, thrown),
        )
        return
      }
      if (watchStream(state.exchange, payload)) state.exchange.enter(Segment.write)
      try {
        sendNow(state, payload)
      } catch (thrown) {
        if (!state.deferred) throw thrown // The caller of `send` gets the error, as it would without splittime.
        fastify.setThrowing(reply, true)
        sendNow(state, thrown)
      }
    },
    fail(state, thrown) {
      if (state.result === undefined) return
      discard(state.result.payload)
      state.exchange.enter(Segment.render)
      fastify.setThrowing(state.reply, true)
      sendNow(state, thrown || toError(thrown))
    },
  }

  /**
   * Handles a second `send` while the first payload is held for `postHandle`. Without splittime the first would have
   * been sent by now, so it wins.
   */
  function sendWhileHeld(state: ChainState, result: { payload: unknown }, payload: unknown): void {
    const { reply, plan } = state
    if ((payload as { code?: unknown } | undefined)?.code === 'FST_ERR_HANDLER_TIMEOUT') {
      afterPostHandle.fail(state, payload)
    } else if (!state.deferred) {
      result.payload = payload // A synchronous `postHandle` has called `send` or `redirect` itself.
    } else if (payload !== undefined || fastify.isThrowing(reply)) {
      const thrown = fastify.isThrowing(reply) || payload instanceof Error ? toError(payload) : undefined
      fastify.setThrowing(reply, false)
      if (payload !== result.payload) discard(payload)
      plan.report('A second reply was ignored. To change the reply in postHandle, set result.payload', thrown, state)
    }
  }

  fastify.replyMethods.send = function (payload) {
    const state = chainStateOf(this.request)
    if (state === undefined || this.sent) return send.call(this, payload)
    if (state.result !== undefined) {
      sendWhileHeld(state, state.result, payload)
    } else if (payload instanceof Error || fastify.isThrowing(this)) {
      state.exchange.enter(Segment.render)
      sendNow(state, payload)
    } else {
      const fromHandler = state.progress === 'handling'
      if (state.runningStep !== undefined && state.progress === 'before') state.stoppedBy = state.runningStep.name
      state.progress = 'answered'
      const result = { payload }
      state.result = result
      state.deferred = false
      within(state, postHandle, fromHandler ? state.passed : 0, afterPostHandle)
      // A stream's `error` event ends the process if nothing listens, and Fastify listens only once it gets the stream.
      const heldOrReplaced = state.result !== undefined || result.payload !== payload
      if (heldOrReplaced && watchStream(state.exchange, payload)) discardIfUnread(this.raw, result, payload)
    }
    return this
  }
}

/** Wraps `hijack` and `callNotFound`, the two other ways to answer through a reply. */
export function interceptOtherReplies({ replyMethods }: Internals): void {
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
    chainStateOf(this.request)?.exchange.answer()
    return callNotFound.call(this)
  }
}
