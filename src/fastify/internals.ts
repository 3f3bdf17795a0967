// Access to Fastify's private state, for what its public API does not offer.
import type { Server } from 'node:net'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { RouterRules } from '../chain/paths/request-path.js'
import { codedError } from '../wire/errors.js'

// biome-ignore lint/suspicious/noExplicitAny: each kind of hook has its own arguments
type Hook = (...args: any[]) => void

/** Fastify's internal object for one route. It reads the hooks and the handler from here for each request. */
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

/** Finds one of Fastify's symbols by its description, so that it works with any installed copy of Fastify. */
export function findSymbol(holder: object, name: string): symbol | undefined {
  return Object.getOwnPropertySymbols(holder).find(symbol => symbol.description === `fastify.${name}`)
}

function symbolOf(holder: object, name: string): symbol {
  const key = findSymbol(holder, name)
  if (key) return key
  throw codedError(
    'SPLITTIME_UNSUPPORTED_FASTIFY',
    `splittime cannot work with this version of Fastify, which lacks the internal symbol "${name}". Upgrade splittime, or go back to Fastify 5.12`,
  )
}

const read = <T>(holder: object, name: string): T => (holder as Keyed)[symbolOf(holder, name)] as T

/** A Fastify instance and its ancestors, root first. */
export function lineage(scope: FastifyInstance): FastifyInstance[] {
  const parent = Object.getPrototypeOf(scope)
  return parent?.server === scope.server ? [...lineage(parent), scope] : [scope]
}

export class Internals {
  readonly root: FastifyInstance
  readonly rules: RouterRules
  /** The prototype of this app's replies. Wrapping a method here does not affect other apps. */
  readonly replyMethods: ReplyMethods
  readonly #context: symbol
  readonly #isError: symbol
  readonly #hasStatus: symbol

  constructor(root: FastifyInstance) {
    this.root = root
    // Fastify accepts router options both at the top level and under `routerOptions`.
    const options = read<Record<string, unknown>>(root, 'options')
    const router = (options.routerOptions ?? options) as Record<string, unknown>
    this.rules = {
      ignoreCase: router.caseSensitive === false,
      ignoreTrailingSlash: Boolean(router.ignoreTrailingSlash),
      ignoreDuplicateSlashes: Boolean(router.ignoreDuplicateSlashes),
      semicolonEndsPath: Boolean(router.useSemicolonDelimiter),
    }
    // Look the symbols up on sample objects, so that an unsupported Fastify fails at start-up and not in a request.
    const Reply = read<new (raw: object) => FastifyReply>(root, 'Reply')
    const Request = read<new () => FastifyRequest>(root, 'Request')
    const reply = new Reply({})
    this.replyMethods = Reply.prototype
    this.#context = symbolOf(new Request(), 'context')
    this.#isError = symbolOf(reply, 'reply.isError')
    this.#hasStatus = symbolOf(Reply.prototype.code.call(reply, 200), 'reply.hasStatusCode')
  }

  /** Adds a hook before all others. `addHook` appends, and Fastify skips later hooks once a hook has answered. */
  prependHook(name: 'onRequest' | 'onError', hook: Hook): void {
    for (const scope of this.scopesFrom(this.root)) read<HookLists>(scope, 'hooks')[name].unshift(hook)
  }

  /** A Fastify instance and all its descendants. */
  scopesFrom(scope: FastifyInstance): FastifyInstance[] {
    return [scope, ...read<FastifyInstance[]>(scope, 'children').flatMap(child => this.scopesFrom(child))]
  }

  /** The hooks that run before the handler, in order. */
  hooksBeforeHandler(scope: FastifyInstance): Hook[] {
    const { onRequest, preParsing, preValidation, preHandler } = read<HookLists>(scope, 'hooks')
    return [...onRequest, ...preParsing, ...preValidation, ...preHandler]
  }

  /** `listen()` on `localhost` opens an extra server for each extra address, such as `::1`. */
  extraServers(): Server[] {
    return read(this.root, 'serverBindings')
  }

  contextOf(request: FastifyRequest): RouteContext {
    return (request as unknown as Keyed)[this.#context] as RouteContext
  }

  /** Whether the payload being sent was thrown. Otherwise a thrown string would look like a normal payload. */
  isThrowing(reply: FastifyReply): boolean {
    return (reply as unknown as Keyed)[this.#isError] === true
  }

  setThrowing(reply: FastifyReply, throwing: boolean): void {
    ;(reply as unknown as Keyed)[this.#isError] = throwing
  }

  /** Whether the app has set a status. This tells `reply.code(200)` from the default 200. */
  hasStatus(reply: FastifyReply): boolean {
    return (reply as unknown as Keyed)[this.#hasStatus] === true || reply.statusCode !== 200
  }
}
