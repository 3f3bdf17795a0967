import type { FastifyReply, FastifyRequest } from 'fastify'
import type { HandlerInterceptor } from '../chain/contract.js'
import { kNeverStops } from '../chain/registry.js'
import { currentChainState } from '../chain/state.js'
import { aFunction, check } from '../options.js'
import { whenReady } from '../timing/thenable.js'
import { trackRequests } from '../wire/context.js'
import { codedError } from '../wire/errors.js'

/**
 * A value for each request, readable from any code that the request runs, like Java's ThreadLocal. Creating the first
 * one switches AsyncLocalStorage on.
 *
 * @example
 * const tenant = new RequestValue('default')
 * registry.addInterceptor(new ValueInterceptor(tenant, request => request.headers['x-tenant']))
 */
export class RequestValue<T> {
  readonly #fallback: T

  constructor(defaultValue: T) {
    this.#fallback = defaultValue
    trackRequests()
  }

  /** The current request's value. Returns the default outside a request, or if no value has been set. */
  get(): T {
    const value = currentChainState()?.values?.get(this)
    return value === undefined ? this.#fallback : (value as T)
  }

  /** Sets the value for the current request only. `undefined` restores the default. */
  set(value: T | undefined): void {
    const state = currentChainState()
    if (state === undefined) {
      throw codedError(
        'SPLITTIME_NO_REQUEST',
        'RequestValue.set() was called outside a request. Create the value at start-up, and set it in a hook, an interceptor or a handler',
      )
    }
    state.values ??= new Map()
    state.values.set(this, value)
  }
}

type ValueSource<T> = (request: FastifyRequest, reply: FastifyReply) => T | undefined | Promise<T | undefined>

/** Fills a RequestValue from each request. To read the body there, set its `stage` to `'preHandler'`. */
export class ValueInterceptor<T> implements HandlerInterceptor {
  name?: string
  stage?: HandlerInterceptor['stage']
  /** @internal */
  readonly [kNeverStops] = true
  readonly #value: RequestValue<T>
  readonly #source: ValueSource<T>

  constructor(value: RequestValue<T>, source: ValueSource<T>) {
    check("ValueInterceptor's first argument", value, ['a RequestValue', given => given instanceof RequestValue])
    check("ValueInterceptor's second argument", source, aFunction)
    this.#value = value
    this.#source = source
  }

  preHandle(request: FastifyRequest, reply: FastifyReply): boolean | Promise<boolean> {
    return whenReady(this.#source(request, reply), this.#fill)
  }

  readonly #fill = (value: T | undefined): boolean => {
    this.#value.set(value)
    return true
  }
}
