// All that splittime takes from inside Fastify, each because no public API gives it.
import type { Server } from 'node:net'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { RouterRules } from '../chain/paths/request-path.js'
import { codedError } from '../wire/errors.js'

// biome-ignore lint/suspicious/noExplicitAny: each kind of hook has its own arguments
type Hook = (...args: any[]) => void

/** Fastify's record of one route. It reads the hooks and the handler from here for each request. */
export interface RouteContext {
  server: FastifyInstance
  config: { url?: string; method?: string | string[] }
  schema?: object
  logLevel?: string
  prefixTrailingSlash?: string
  handler(request: FastifyRequest, reply: FastifyReply): unknown
  preParsing: Hook[] | null
  preHandler: Hook[] | null
  onSend: Hook[] | null
}

export interface ReplyMethods {
  send(this: FastifyReply, payload?: unknown): FastifyReply
  hijack(this: FastifyReply): FastifyReply
  callNotFound(this: FastifyReply): unknown
}

type HookLists = Record<'onRequest' | 'preParsing' | 'preValidation' | 'preHandler' | 'onError', Hook[]>
type Keyed = Record<symbol, unknown>

/** Symbols are found by name on the objects themselves, so it does not matter which copy of Fastify made them. */
export function findSymbol(holder: object, name: string): symbol | undefined {
  return Object.getOwnPropertySymbols(holder).find(symbol => symbol.description === `fastify.${name}`)
}

function symbolOf(holder: object, name: string): symbol {
  const key = findSymbol(holder, name)
  if (key) return key
  throw codedError(
    'SPLITTIME_UNSUPPORTED_FASTIFY',
    `splittime cannot work with this version of Fastify, which has no "${name}" inside. Upgrade splittime, or go back to Fastify 5.12`,
  )
}

const read = <T>(holder: object, name: string): T => (holder as Keyed)[symbolOf(holder, name)] as T

/** The instance and those that enclose it, outermost first. */
export function lineage(scope: FastifyInstance): FastifyInstance[] {
  const parent = Object.getPrototypeOf(scope)
  return parent?.server === scope.server ? [...lineage(parent), scope] : [scope]
}

export class Internals {
  readonly root: FastifyInstance
  readonly rules: RouterRules
  /** Where `send` can be wrapped for this app alone. No hook sees every kind of payload before it is serialised. */
  readonly replyMethods: ReplyMethods
  readonly #context: symbol
  readonly #isError: symbol
  readonly #hasStatus: symbol

  constructor(root: FastifyInstance) {
    this.root = root
    // The options that the router was really built with, in whichever way they were given.
    const options = read<Record<string, unknown>>(root, 'options')
    const router = (options.routerOptions ?? options) as Record<string, unknown>
    this.rules = {
      ignoreCase: router.caseSensitive === false,
      ignoreTrailingSlash: Boolean(router.ignoreTrailingSlash),
      ignoreDuplicateSlashes: Boolean(router.ignoreDuplicateSlashes),
      semicolonEndsPath: Boolean(router.useSemicolonDelimiter),
    }
    // Sample objects, so that a Fastify that has changed is found out at start-up.
    const Reply = read<new (raw: object) => FastifyReply>(root, 'Reply')
    const Request = read<new () => FastifyRequest>(root, 'Request')
    const reply = new Reply({})
    this.replyMethods = Reply.prototype
    this.#context = symbolOf(new Request(), 'context')
    this.#isError = symbolOf(reply, 'reply.isError')
    this.#hasStatus = symbolOf(Reply.prototype.code.call(reply, 200), 'reply.hasStatusCode')
  }

  /** `addHook` only appends, and a hook that answers early hides the request from all that come after it. */
  prependHook(name: 'onRequest' | 'onError', hook: Hook): void {
    for (const scope of this.scopesFrom(this.root)) read<HookLists>(scope, 'hooks')[name].unshift(hook)
  }

  /** The instance and all that it encloses. */
  scopesFrom(scope: FastifyInstance): FastifyInstance[] {
    return [scope, ...read<FastifyInstance[]>(scope, 'children').flatMap(child => this.scopesFrom(child))]
  }

  /** In the order in which they run. */
  hooksBeforeHandler(scope: FastifyInstance): Hook[] {
    const { onRequest, preParsing, preValidation, preHandler } = read<HookLists>(scope, 'hooks')
    return [...onRequest, ...preParsing, ...preValidation, ...preHandler]
  }

  /** `listen()` on `localhost` opens a further server for each further address, such as `::1`. */
  extraServers(): Server[] {
    return read(this.root, 'serverBindings')
  }

  contextOf(request: FastifyRequest): RouteContext {
    return (request as unknown as Keyed)[this.#context] as RouteContext
  }

  /** Whether what is being sent was thrown. A thrown string looks like any other payload. */
  isThrowing(reply: FastifyReply): boolean {
    return (reply as unknown as Keyed)[this.#isError] === true
  }

  setThrowing(reply: FastifyReply, throwing: boolean): void {
    ;(reply as unknown as Keyed)[this.#isError] = throwing
  }

  /** Tells `reply.code(200)` from the default. */
  hasStatus(reply: FastifyReply): boolean {
    return (reply as unknown as Keyed)[this.#hasStatus] === true || reply.statusCode !== 200
  }
}
