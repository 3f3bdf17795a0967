import { createRequire } from 'node:module'
import type { Server } from 'node:net'
import { Segment } from '../../wire/exchange.js'
import { HeapReader } from '../closures.js'
import { pathOf } from '../path.js'
import type { NodeRequestState } from '../request-state.js'
import type { RouteTable } from '../route-table.js'
import { hookLoadedCopies } from './express/hooks.js'
import { isExpress, routerOf } from './express/internals.js'
import { ROOT } from './express/paths.js'
import { ExpressRouteScanner } from './express/route-scanner.js'
import { ExpressRouteTracker } from './express/route-tracker.js'
import { fastifyTemplatesOf } from './fastify.js'
import { hookHono, isHono } from './hono.js'
import { hookKoa, isKoa } from './koa.js'
import { hookNext, isNextModule, trackNextRequest } from './next.js'

const isFramework = (value: object): boolean => isExpress(value) || isKoa(value) || isHono(value)

/** Finds the frameworks behind one server's request listeners, and hooks them. */
export class FrameworkDetector {
  readonly #server: Server
  readonly #routes: RouteTable
  readonly #expressScanner: ExpressRouteScanner
  readonly #examined = new WeakSet<object>()
  readonly #expressApps: object[] = []
  /** Whether the server hands its requests straight to an Express app. */
  #listenerIsExpress = false
  #hasNext = false
  #prepared = false

  constructor(server: Server, routes: RouteTable) {
    this.#server = server
    this.#routes = routes
    this.#expressScanner = new ExpressRouteScanner(routes)
  }

  /** Examines the listeners that are new. Call it when the server listens, so that no request waits for the search. */
  detect(): void {
    const modules = createRequire(process.execPath).cache
    hookLoadedCopies(modules)
    this.#hasNext = Object.keys(modules).some(isNextModule)
    if (this.#hasNext) hookNext()
    for (const listener of this.#server.listeners('request')) {
      if (this.#examined.has(listener)) continue
      this.#examined.add(listener)
      if (isExpress(listener)) {
        this.#listenerIsExpress = true
        this.#expressApps.push(listener)
      } else if (fastifyTemplatesOf(this.#server) === undefined) {
        HeapReader.use(heap => this.#searchClosure(listener, heap))
      }
    }
  }

  /** Starts to follow a request. Express is followed on every server, as an app can be called from anywhere. */
  track(state: NodeRequestState): ExpressRouteTracker {
    this.#prepare()
    if (!this.#listenerIsExpress) state.exchange.enter(Segment.handler)
    if (this.#hasNext) trackNextRequest(state)
    return new ExpressRouteTracker(state, this.#expressScanner)
  }

  /** For a request that never reached the app: learns the templates that could hold its secrets. */
  learnAround(url: string): void {
    this.#prepare()
    this.#expressScanner.readAround(pathOf(url))
  }

  #searchClosure(listener: object, heap: HeapReader): void {
    const found = heap.search([listener], isFramework)
    this.#expressApps.push(...found.filter(isExpress))
    for (const koa of found.filter(isKoa)) hookKoa(koa)
    const hono = found.find(isHono)
    if (hono !== undefined) hookHono(hono, heap)
  }

  /** Waits for the first request, as Express 5 creates its router on first use, with the settings that it has by then. */
  #prepare(): void {
    if (this.#prepared) return
    this.#prepared = true
    this.detect()
    this.#routes.learnOnce(fastifyTemplatesOf(this.#server) ?? [], templates => templates)
    for (const router of this.#expressApps.map(routerOf)) {
      if (router !== undefined) this.#expressScanner.read(router, ROOT)
    }
  }
}
