// `reply.send`, wrapped: the one place where every kind of payload passes before it is serialised.

import { isRenderable, kRender } from '../chain/renderable.js'
import { type AfterPostHandle, postHandle } from '../chain/runner.js'
import { type ChainState, passageOf } from '../chain/state.js'
import { within } from '../wire/context.js'
import { toError } from '../wire/errors.js'
import { exchangeOf, Segment } from '../wire/exchange.js'
import { watchHijack } from '../wire/watch.js'
import type { Internals } from './internals.js'
import { discard, discardIfLeft, watchStream } from './streams.js'

export function interceptSend(fastify: Internals): void {
  const { send } = fastify.replyMethods

  function release(passage: ChainState, payload: unknown): void {
    passage.progress = 'answered'
    passage.result = undefined
    // The response was ended some other way meanwhile, so Fastify will not read or close a stream.
    if (passage.reply.sent) discard(payload)
    send.call(passage.reply, payload)
  }

  const after: AfterPostHandle = {
    proceed(passage) {
      const { result, reply } = passage
      if (result === undefined) return
      const { payload } = result
      passage.exchange.enter(Segment.render)
      if (isRenderable(payload)) {
        passage.awaited = true
        payload[kRender](reply).then(
          rendered => {
            result.payload = rendered
            after.proceed(passage)
          },
          thrown => after.fail(passage, thrown),
        )
        return
      }
      if (watchStream(passage.exchange, payload)) passage.exchange.enter(Segment.write)
      try {
        release(passage, payload)
      } catch (thrown) {
        if (!passage.awaited) throw thrown // To the caller of `send`, as without the chain.
        fastify.setThrowing(reply, true)
        release(passage, thrown)
      }
    },
    fail(passage, thrown) {
      if (passage.result === undefined) return
      discard(passage.result.payload)
      passage.exchange.enter(Segment.render)
      fastify.setThrowing(passage.reply, true)
      release(passage, thrown || toError(thrown))
    },
  }

  /** Without the chain the response would be out by now, so the first payload wins and there is no second response. */
  function sendWhileHeld(passage: ChainState, result: { payload: unknown }, payload: unknown): void {
    const { reply, plan } = passage
    if ((payload as { code?: unknown } | undefined)?.code === 'FST_ERR_HANDLER_TIMEOUT') {
      after.fail(passage, payload)
    } else if (!passage.awaited) {
      result.payload = payload // A synchronous `postHandle` has called `send` or `redirect` itself.
    } else if (payload !== undefined || fastify.isThrowing(reply)) {
      const thrown = fastify.isThrowing(reply) || payload instanceof Error ? toError(payload) : undefined
      fastify.setThrowing(reply, false)
      if (payload !== result.payload) discard(payload)
      plan.report('A second reply was ignored. A postHandle changes the first through result.payload', thrown, passage)
    }
  }

  fastify.replyMethods.send = function (payload) {
    const passage = passageOf(this.request)
    if (passage === undefined || this.sent) return send.call(this, payload)
    if (passage.result !== undefined) {
      sendWhileHeld(passage, passage.result, payload)
    } else if (payload instanceof Error || fastify.isThrowing(this)) {
      passage.exchange.enter(Segment.render)
      release(passage, payload)
    } else {
      const fromHandler = passage.progress === 'handling'
      if (passage.deciding !== undefined && passage.progress === 'before') passage.stoppedBy = passage.deciding.name
      passage.progress = 'answered'
      const result = { payload }
      passage.result = result
      passage.awaited = false
      within(passage, postHandle, fromHandler ? passage.passed : 0, after)
      // An `error` event with no listener ends the process, and Fastify listens only once it has the stream.
      const heldOrReplaced = passage.result !== undefined || result.payload !== payload
      if (heldOrReplaced && watchStream(passage.exchange, payload)) discardIfLeft(this.raw, result, payload)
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
    passageOf(this.request)?.exchange.answer()
    return callNotFound.call(this)
  }
}
