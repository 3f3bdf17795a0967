// Marks in a route's own life cycle, put there at its first request. Each route gets only those that it needs.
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

  // Only here is it certain that a reply comes from the handler, and not from a hook just before it.
  const { handler } = context
  context.handler = (request, reply) => {
    const state = chainStateOf(request)
    if (state?.plan !== plan) return handler(request, reply) // Another route has called `callNotFound()`.
    // A hook that calls `done` twice makes Fastify run ahead of a guard that has not decided yet.
    if (state.passed < state.steps.length) return undefined
    // A hook has answered with a view, which Fastify does not count as sent until it is rendered.
    if (state.result !== undefined) return undefined
    if (state.progress === 'before') state.progress = 'handling'
    state.exchange.enter(Segment.handler)
    return within(state, callHandler, handler, undefined)
  }
  Object.defineProperty(context.handler, 'name', { value: handler.name })
}
