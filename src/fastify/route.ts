// Adds timing hooks to a route and wraps its handler, at the route's first request. A route gets only the hooks it
// needs.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { type ChainState, chainStateOf } from '../chain/state.js'
import { within } from '../wire/context.js'
import { Segment } from '../wire/exchange.js'
import type { RouteContext } from './internals.js'
import type { RoutePlan } from './route-plan.js'
import { watchStream } from './streams.js'

type PayloadHook = (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: () => void) => void

const beforeBody: PayloadHook = (request, _reply, _payload, done) => {
  chainStateOf(request)?.exchange.enter(Segment.body)
  done()
}

const afterBody = (request: FastifyRequest, _reply: FastifyReply, done: () => void): void => {
  const state = chainStateOf(request)
  if (state?.progress === 'before') state.exchange.enter(Segment.hooks)
  done()
}

const beforeOnSend: PayloadHook = (request, _reply, _payload, done) => {
  chainStateOf(request)?.exchange.enter(Segment.hooks)
  done()
}

const afterOnSend: PayloadHook = (request, _reply, payload, done) => {
  const state = chainStateOf(request)
  state?.exchange.enter(Segment.write)
  if (state !== undefined) watchStream(state.exchange, payload)
  done()
}

function readsInput({ config, schema }: RouteContext): boolean {
  const validates = ['params', 'querystring', 'headers'].some(part => schema !== undefined && part in schema)
  return validates || [config.method].flat().some(method => method !== 'GET' && method !== 'HEAD')
}

function callHandler(state: ChainState, handler: RouteContext['handler']): unknown {
  return handler(state.request, state.reply)
}

export function instrumentRoute(plan: RoutePlan): void {
  const { context } = plan
  if (readsInput(context)) {
    context.preParsing = [...(context.preParsing ?? []), beforeBody]
    context.preHandler &&= [afterBody, ...context.preHandler]
  }
  context.onSend &&= [beforeOnSend, ...context.onSend, afterOnSend]

  // Wrapping the handler is the only way to know that a reply comes from it, and not from the last hook before it.
  const { handler } = context
  context.handler = (request, reply) => {
    const state = chainStateOf(request)
    if (state?.plan !== plan) return handler(request, reply) // Another route has called `callNotFound()`.
    // If a hook calls `done` twice, Fastify calls the handler while a guard is still deciding. Do not run it.
    if (state.passed < state.steps.length) return undefined
    // A hook has answered with a view, which Fastify does not count as sent until it is rendered.
    if (state.result !== undefined) return undefined
    if (state.progress === 'before') state.progress = 'handling'
    state.exchange.enter(Segment.handler)
    return within(state, callHandler, handler, undefined)
  }
  Object.defineProperty(context.handler, 'name', { value: handler.name })
}
