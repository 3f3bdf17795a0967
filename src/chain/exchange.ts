import type { IncomingMessage, ServerResponse } from 'node:http'
import { performance } from 'node:perf_hooks'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Plan, Step } from './plan.js'

export type Outcome = 'sent' | 'aborted' | 'failed' | 'upgraded'

/** Who is told as an exchange goes along. */
export interface Observer {
  /** Time belongs to this segment from now on. Naming the current one again costs nothing. */
  enter(segment: number): void
  /** The response's head is about to go out with these headers. Returns any that it must carry besides. */
  head(given: unknown): Record<string, string> | undefined
  /** Called only for an exchange that never reached a route, and so has no `afterCompletion`. */
  finish(): void
}

/** The app whose server a request came to. */
export interface Host {
  /** The request is being answered, or has ended, without having reached any hook. */
  unrouted(exchange: Exchange): void
}

/** The handler has not run; it has, and nothing is sent yet; or an answer has begun. */
export type Progress = 'before' | 'handling' | 'answered'

const NOT_YET = undefined as never
const NO_STEPS: Step[] = []

/** All that the chain knows of one request and its response. */
export class Exchange {
  readonly req: IncomingMessage
  readonly res: ServerResponse
  readonly host: Host
  /** By `performance.now()`. */
  readonly arrivedAt: number = performance.now()
  /** Whether a route, or else the host, has taken it on. */
  claimed = false
  /** Set when an app hands the same response to a router again: that pass has its own chain, and ends with this one. */
  forwardedTo: Exchange | undefined = undefined
  forwardedFrom: Exchange | undefined = undefined

  // Set on arrival at a route.
  request: FastifyRequest = NOT_YET
  reply: FastifyReply = NOT_YET
  plan: Plan = NOT_YET
  /** As the router saw it: hooks may change `req.url`. */
  url = ''
  steps: Step[] = NO_STEPS

  /** The cursor: steps before it have let the request pass. */
  passed = 0
  /** Steps from here up to `passed` are still owed their `afterCompletion`. */
  settled = 0
  /** The step whose `preHandle` is running. */
  deciding: Step | undefined = undefined
  progress: Progress = 'before'
  /** The payload, while it is held for `postHandle` and rendering. */
  result: { payload: unknown } | undefined = undefined
  /** Whether the held payload has outlasted the `send` that brought it. */
  awaited = false
  observer: Observer | undefined = undefined
  /** The interceptor that set the observer. */
  observedBy: object | undefined = undefined
  values: Map<object, unknown> | undefined = undefined

  /** The response's own `writeHead`, which is wrapped. */
  writeHead: ServerResponse['writeHead'] | undefined = undefined
  /** The status, once a head was written to a connection that was still open. */
  status: number | undefined = undefined
  outcome: Outcome | undefined = undefined
  /** Whether `afterCompletion` has begun. */
  completed = false
  stoppedBy: string | undefined = undefined
  error: Error | undefined = undefined
  /** Why the payload's stream broke. It counts only if the response then fails. */
  streamError: Error | undefined = undefined

  constructor(req: IncomingMessage, res: ServerResponse, host: Host) {
    this.req = req
    this.res = res
    this.host = host
  }

  /** A handler may go on after its client left, but that time is no longer the request's. */
  enter(segment: number): void {
    if (segment >= 0 && this.outcome === undefined) this.observer?.enter(segment)
  }

  /** Something other than `send` has begun to answer. If the handler has not run yet, it never will. */
  answer(): void {
    if (this.progress === 'before') this.progress = 'answered'
    this.forwardedTo?.answer()
  }

  claim(): void {
    if (this.claimed) return
    this.claimed = true
    this.host.unrouted(this)
  }
}

/** Holds the exchange on Node's response and on Fastify's request. */
export const kExchange = Symbol('splittime.exchange')

type Holder = { [kExchange]?: Exchange }

export function exchangeOf(holder: FastifyRequest | ServerResponse): Exchange | undefined {
  return (holder as Holder)[kExchange]
}
