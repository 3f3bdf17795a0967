// Marks in a route's own life cycle, put there at its first request. Each route gets only those that it needs.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { type ChainState, passageOf } from '../chain/state.js'
import { within } from '../wire/context.js'
import { Segment } from '../wire/exchange.js'
import type { RouteContext } from './internals.js'
import type { RoutePlan } from './route-plan.js'
import { watchStream } from './streams.js'

type PayloadHook = (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: () => void) => void

const beforeBody: PayloadHook = (request, _reply, _payload, done) => {
  passageOf(request)?.exchange.enter(Segment.body)
  done()
}

const afterBody = (request: FastifyRequest, _reply: FastifyReply, done: () => void): void => {
  const passage = passageOf(request)
  if (passage?.progress === 'before') passage.exchange.enter(Segment.hooks)
  done()
}

const beforeOnSend: PayloadHook = (request, _reply, _payload, done) => {
  passageOf(request)?.exchange.enter(Segment.hooks)
  done()
}

const afterOnSend: PayloadHook = (request, _reply, payload, done) => {
  const passage = passageOf(request)
  passage?.exchange.enter(Segment.write)
  if (passage !== undefined) watchStream(passage.exchange, payload)
  done()
}

function readsInput({ config, schema }: RouteContext): boolean {
  const validates = ['params', 'querystring', 'headers'].some(part => schema !== undefined && part in schema)
  return validates || [config.method].flat().some(method => method !== 'GET' && method !== 'HEAD')
}

function callHandler(passage: ChainState, handler: RouteContext['handler']): unknown {
  return handler(passage.request, passage.reply)
}

export function markRoute(plan: RoutePlan): void {
  const { context } = plan
  if (readsInput(context)) {
    context.preParsing = [...(context.preParsing ?? []), beforeBody]
    context.preHandler &&= [afterBody, ...context.preHandler]
  }
  context.onSend &&= [beforeOnSend, ...context.onSend, afterOnSend]

  // Only here is it certain that a reply comes from the handler, and not from a hook just before it.
  const { handler } = context
  context.handler = (request, reply) => {
    const passage = passageOf(request)
    if (passage?.plan !== plan) return handler(request, reply) // Another route has called `callNotFound()`.
    // A hook that calls `done` twice makes Fastify run ahead of a guard that has not decided yet.
    if (passage.passed < passage.steps.length) return undefined
    // A hook has answered with a view, which Fastify does not count as sent until it is rendered.
    if (passage.result !== undefined) return undefined
    if (passage.progress === 'before') passage.progress = 'handling'
    passage.exchange.enter(Segment.handler)
    return within(passage, callHandler, handler, undefined)
  }
  Object.defineProperty(context.handler, 'name', { value: handler.name })
}
