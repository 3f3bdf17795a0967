// Marks in a route's own life cycle, put there at its first request. Each route gets only those that it needs.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { within } from './context.js'
import { type Exchange, exchangeOf } from './exchange.js'
import type { RouteContext } from './internals.js'
import { type Plan, Segment } from './plan.js'
import { watchStream } from './send.js'

type PayloadHook = (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: () => void) => void

const beforeBody: PayloadHook = (request, _reply, _payload, done) => {
  exchangeOf(request)?.enter(Segment.body)
  done()
}

const afterBody = (request: FastifyRequest, _reply: FastifyReply, done: () => void): void => {
  const exchange = exchangeOf(request)
  if (exchange?.progress === 'before') exchange.enter(Segment.hooks)
  done()
}

const beforeOnSend: PayloadHook = (request, _reply, _payload, done) => {
  exchangeOf(request)?.enter(Segment.hooks)
  done()
}

const afterOnSend: PayloadHook = (request, _reply, payload, done) => {
  const exchange = exchangeOf(request)
  exchange?.enter(Segment.write)
  if (exchange !== undefined) watchStream(exchange, payload)
  done()
}

function readsInput({ config, schema }: RouteContext): boolean {
  const validates = ['params', 'querystring', 'headers'].some(part => schema !== undefined && part in schema)
  return validates || [config.method].flat().some(method => method !== 'GET' && method !== 'HEAD')
}

function callHandler(exchange: Exchange, handler: RouteContext['handler']): unknown {
  return handler(exchange.request, exchange.reply)
}

export function markRoute(plan: Plan): void {
  const { context } = plan
  if (readsInput(context)) {
    context.preParsing = [...(context.preParsing ?? []), beforeBody]
    context.preHandler &&= [afterBody, ...context.preHandler]
  }
  context.onSend &&= [beforeOnSend, ...context.onSend, afterOnSend]

  // Only here is it certain that a reply comes from the handler, and not from a hook just before it.
  const { handler } = context
  context.handler = (request, reply) => {
    const exchange = exchangeOf(request)
    if (exchange?.plan !== plan) return handler(request, reply) // Another route has called `callNotFound()`.
    // A hook that calls `done` twice makes Fastify run ahead of a guard that has not decided yet.
    if (exchange.passed < exchange.steps.length) return undefined
    // A hook has answered with a view, which Fastify does not count as sent until it is rendered.
    if (exchange.result !== undefined) return undefined
    if (exchange.progress === 'before') exchange.progress = 'handling'
    exchange.enter(Segment.handler)
    return within(exchange, callHandler, handler, undefined)
  }
  Object.defineProperty(context.handler, 'name', { value: handler.name })
}
